/* A libmpv player in an SDL2 window, with display sync: mpv times the video by the display's refreshes.
 *
 * For that, mpv needs the display's rate and the time of each swap. Software rendering gives it neither, so both
 * come from vsyncd.
 *
 *   cc mpv-player.c $(pkg-config --cflags --libs vsyncd mpv sdl2) -o mpv-player
 *   ./mpv-player FILE
 */
#include <SDL.h>
#include <err.h>
#include <mpv/client.h>
#include <mpv/render.h>
#include <time.h>
#include <vsyncd.h>

#define STATUS "display sync: ${display-sync-active}, ${display-fps} Hz, swaps at ${estimated-display-fps:?} Hz"

static void check(int result) {
  if (result < 0) errx(1, "mpv: %s", mpv_error_string(result));
}

/* Returns false at the end. The thread that renders must not wait for mpv, so all calls on it are asynchronous. */
static bool handle_events(mpv_handle *mpv) {
  for (mpv_event *event; (event = mpv_wait_event(mpv, 0))->event_id != MPV_EVENT_NONE;) {
    if (event->event_id == MPV_EVENT_END_FILE) {
      check(((mpv_event_end_file *)event->data)->error);
      return false;
    }
    if (event->event_id == MPV_EVENT_COMMAND_REPLY) {
      const mpv_node *reply = &((mpv_event_command *)event->data)->result;
      if (reply->format == MPV_FORMAT_STRING) fprintf(stderr, "%s\n", reply->u.string);
    }
  }
  return !SDL_QuitRequested();
}

static void draw(mpv_render_context *renderer, SDL_Window *window) {
  SDL_Surface *surface = SDL_GetWindowSurface(window);
  if (!surface || surface->format->format != SDL_PIXELFORMAT_RGB888) errx(1, "the window has no 32-bit RGB surface");
  check(mpv_render_context_render(renderer, (mpv_render_param[]){
      {MPV_RENDER_PARAM_SW_SIZE, (int[]){surface->w, surface->h}},
      {MPV_RENDER_PARAM_SW_FORMAT, "bgr0"},
      {MPV_RENDER_PARAM_SW_STRIDE, &(size_t){(size_t)surface->pitch}},
      {MPV_RENDER_PARAM_SW_POINTER, surface->pixels},
      {MPV_RENDER_PARAM_BLOCK_FOR_TARGET_TIME, &(int){0}},
      {0},
  }));
  SDL_UpdateWindowSurface(window);
}

int main(int argc, char **argv) {
  if (argc != 2) errx(2, "usage: mpv-player FILE");
  char error[512];
  vsyncd_client *client = vsyncd_connect(&(vsyncd_options){.name = "mpv-player", .wake_before_ns = 8000000}, error, sizeof error);
  if (!client) errx(1, "%s", error);
  SDL_Window *window = SDL_CreateWindow(argv[1], SDL_WINDOWPOS_UNDEFINED, SDL_WINDOWPOS_UNDEFINED, 640, 360, 0);
  if (!window) errx(1, "%s", SDL_GetError());

  mpv_handle *mpv = mpv_create();
  if (!mpv) errx(1, "mpv: cannot start");
  check(mpv_set_option_string(mpv, "vo", "libmpv"));
  check(mpv_set_option_string(mpv, "video-sync", "display-resample"));
  check(mpv_set_option_string(mpv, "sws-fast", "yes"));
  check(mpv_initialize(mpv));
  mpv_render_context *renderer;
  mpv_render_param software[] = {{MPV_RENDER_PARAM_API_TYPE, MPV_RENDER_API_TYPE_SW}, {0}};
  check(mpv_render_context_create(&renderer, mpv, software));
  check(mpv_command_async(mpv, 0, (const char *[]){"loadfile", argv[1], NULL}));

  vsyncd_set_rate(client, 1);
  double told_hz = 0;
  for (unsigned swaps = 0; handle_events(mpv);) {
    vsyncd_event frame;
    if (vsyncd_wait(client, &frame, -1) != VSYNCD_GOT_FRAME) continue;
    /* A new rate resets mpv's statistics, so it is told only of a real change. */
    double hz = 1e9 / (double)frame.frame_interval_ns;
    if (SDL_fabs(hz - told_hz) > hz / 2000) {
      check(mpv_set_property_async(mpv, 0, "override-display-fps", MPV_FORMAT_DOUBLE, &hz));
      told_hz = hz;
    }
    if (!(mpv_render_context_update(renderer) & MPV_RENDER_UPDATE_FRAME)) continue;
    draw(renderer, window);
    vsyncd_report_frame(client, &frame, NULL);
    /* mpv takes the moment of the call for the time of the swap. */
    const struct timespec swap = {frame.expected_present_ns / 1000000000, frame.expected_present_ns % 1000000000};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &swap, NULL);
    mpv_render_context_report_swap(renderer);
    if (++swaps % 50 == 0) check(mpv_command_async(mpv, 0, (const char *[]){"expand-text", STATUS, NULL}));
  }
  mpv_render_context_free(renderer);
  mpv_terminate_destroy(mpv);
  vsyncd_close(client);
  SDL_Quit();
  return 0;
}
