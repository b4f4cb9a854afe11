/* An SDL2 loop that reads its input as late as it can: a square follows the mouse.
 *
 * The usual loop reads input, draws, and then waits in the swap for most of a frame, while that input grows old.
 * This one waits first. The daemon learns how long a frame takes, and wakes it just in time.
 *
 *   cc sdl-late-input.c $(pkg-config --cflags --libs vsyncd sdl2) -o sdl-late-input
 *   ./sdl-late-input [FRAMES]
 */
#include <SDL.h>
#include <err.h>
#include <time.h>
#include <vsyncd.h>

static int64_t now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

/* Returns false when the window is closed. */
static bool read_input(SDL_Rect *square) {
  for (SDL_Event event; SDL_PollEvent(&event);) {
    if (event.type == SDL_QUIT) return false;
    if (event.type != SDL_MOUSEMOTION) continue;
    square->x = event.motion.x - square->w / 2;
    square->y = event.motion.y - square->h / 2;
  }
  return true;
}

static void draw(SDL_Renderer *renderer, const SDL_Rect *square) {
  SDL_SetRenderDrawColor(renderer, 0, 0, 0, 255);
  SDL_RenderClear(renderer);
  SDL_SetRenderDrawColor(renderer, 255, 255, 255, 255);
  SDL_RenderFillRect(renderer, square);
  /* SDL's own vsync is off, so this does not wait. */
  SDL_RenderPresent(renderer);
}

int main(int argc, char **argv) {
  SDL_Window *window;
  SDL_Renderer *renderer;
  if (SDL_Init(SDL_INIT_VIDEO) < 0) errx(1, "%s", SDL_GetError());
  if (SDL_CreateWindowAndRenderer(640, 360, 0, &window, &renderer) < 0) errx(1, "%s", SDL_GetError());

  /* This suits a program that has the screen to itself. Under a compositor, which needs the frame earlier, set
   * own_durations and give the compositor's time as ready_duration_ns. */
  const vsyncd_options options = {.name = "sdl-late-input", .wake_before_ns = 8000000, .adaptive = true};
  char error[512];
  vsyncd_client *client = vsyncd_connect(&options, error, sizeof error);
  if (!client) errx(1, "%s", error);
  vsyncd_set_rate(client, 1);

  SDL_Rect square = {300, 160, 40, 40};
  for (long drawn = 0; argc < 2 || drawn < atol(argv[1]);) {
    vsyncd_event frame;
    if (vsyncd_wait(client, &frame, -1) != VSYNCD_GOT_FRAME) continue;
    const int64_t input_ns = now_ns();
    if (!read_input(&square)) break;
    draw(renderer, &square);
    vsyncd_report_frame(client, &frame, NULL);
    const double age_ms = (double)(frame.expected_present_ns - input_ns) / 1e6;
    if (++drawn % 10 == 0) printf("input was read %.2f ms before its vsync\n", age_ms);
  }
  vsyncd_close(client);
  SDL_Quit();
  return 0;
}
