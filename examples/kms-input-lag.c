/* One KMS program, paced in two ways: it draws as soon as its last flip completes, or when vsyncd wakes it.
 * For each frame it prints these times in ns: input read, flip queued, deadline, promised vsync, shown.
 * Run it from a text console, with the daemon running.
 *
 *   cc kms-input-lag.c $(pkg-config --cflags --libs vsyncd libdrm) -o kms-input-lag
 *   ./kms-input-lag after-flip|woken [FRAMES] [CLOCK_KHZ] [TOTAL_LINES]
 *
 * CLOCK_KHZ slows the mode down, and TOTAL_LINES stretches its blanking. They are for vkms: a panel may refuse them.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <vsyncd.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#define CARD "/dev/dri/card0"
#define WORK_NS 2000000

typedef struct {
  uint32_t id;
  uint32_t *pixels;
} Framebuffer;

static void require(int ok, const char *problem) {
  if (ok) return;
  fprintf(stderr, "kms-input-lag: %s\n", problem);
  exit(1);
}

static int64_t now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

static drmModeCrtc *find_lit_crtc(int card, uint32_t *connector_id) {
  const drmModeRes *resources = drmModeGetResources(card);
  for (int i = 0; resources && i < resources->count_connectors; i++) {
    const drmModeConnector *connector = drmModeGetConnectorCurrent(card, resources->connectors[i]);
    const drmModeEncoder *encoder = connector ? drmModeGetEncoder(card, connector->encoder_id) : NULL;
    *connector_id = resources->connectors[i];
    if (encoder && encoder->crtc_id) return drmModeGetCrtc(card, encoder->crtc_id);
  }
  return NULL;
}

static Framebuffer create_framebuffer(int card, const drmModeModeInfo *mode) {
  uint32_t handle, pitch, id;
  uint64_t size, offset;
  require(drmModeCreateDumbBuffer(card, mode->hdisplay, mode->vdisplay, 32, 0, &handle, &pitch, &size) == 0 &&
              drmModeAddFB(card, mode->hdisplay, mode->vdisplay, 24, 32, pitch, handle, &id) == 0 &&
              drmModeMapDumbBuffer(card, handle, &offset) == 0,
          "cannot make a framebuffer");
  void *pixels = mmap(NULL, size, PROT_WRITE, MAP_SHARED, card, (off_t)offset);
  require(pixels != MAP_FAILED, "cannot map a framebuffer");
  return (Framebuffer){id, pixels};
}

/* Stands for a game's frame: a dot in the top line shows the input, and the rest of the time is spent busy. */
static void draw(const Framebuffer *framebuffer, uint32_t width, int64_t input_ns) {
  memset(framebuffer->pixels, 0, width * sizeof(uint32_t));
  framebuffer->pixels[input_ns / 10000000 % width] = 0xffffff;
  while (now_ns() < input_ns + WORK_NS) continue;
}

static void on_flip(int card, unsigned sequence, unsigned seconds, unsigned microseconds, void *shown_ns) {
  (void)card, (void)sequence;
  *(int64_t *)shown_ns = seconds * INT64_C(1000000000) + microseconds * INT64_C(1000);
}

int main(int argc, char **argv) {
  const int woken = argc > 1 && strcmp(argv[1], "woken") == 0;
  require(woken || (argc > 1 && strcmp(argv[1], "after-flip") == 0), "say after-flip or woken");
  const int card = open(CARD, O_RDWR);
  require(card >= 0, "cannot open " CARD);
  uint32_t connector_id;
  drmModeCrtc *crtc = find_lit_crtc(card, &connector_id);
  require(crtc && crtc->mode_valid, "no display is lit");
  if (argc > 3) crtc->mode.clock = (uint32_t)atoi(argv[3]);
  if (argc > 4) crtc->mode.vtotal = (uint16_t)atoi(argv[4]);
  const Framebuffer framebuffers[] = {create_framebuffer(card, &crtc->mode), create_framebuffer(card, &crtc->mode)};
  require(drmModeSetCrtc(card, crtc->crtc_id, framebuffers[1].id, 0, 0, &connector_id, 1, &crtc->mode) == 0,
          "cannot set the mode; does a compositor have the card?");

  char error[512];
  /* Half a period is the most that a frame may need. With `adaptive`, vsyncd learns how much less it does. */
  const int64_t period_ns = INT64_C(1000000) * crtc->mode.htotal * crtc->mode.vtotal / crtc->mode.clock;
  const vsyncd_options options = {
      .name = "kms-input-lag", .transport = VSYNCD_DIRECT, .wake_before_ns = period_ns / 2, .adaptive = true};
  vsyncd_client *client = woken ? vsyncd_connect(&options, error, sizeof error) : NULL;
  require(client || !woken, error);

  drmEventContext events = {.version = 2, .page_flip_handler = on_flip};
  for (int i = 0; i < (argc > 2 ? atoi(argv[2]) : 600); i++) {
    vsyncd_event frame = {0};
    if (woken) {
      /* Asked only now that the last flip is done, so that one late frame does not make the next late too. */
      vsyncd_request_next(client);
      while (vsyncd_wait(client, &frame, -1) != VSYNCD_GOT_FRAME) continue;
    }
    const int64_t input_ns = now_ns();
    draw(&framebuffers[i % 2], crtc->mode.hdisplay, input_ns);
    int64_t shown_ns = 0;
    require(drmModePageFlip(card, crtc->crtc_id, framebuffers[i % 2].id, DRM_MODE_PAGE_FLIP_EVENT, &shown_ns) == 0,
            "the flip failed");
    const int64_t queued_ns = now_ns();
    require(drmHandleEvent(card, &events) == 0, "cannot read the card's events");
    if (woken) vsyncd_report_shown(client, &frame, queued_ns, shown_ns);
    printf("%" PRId64 " %" PRId64 " %" PRId64 " %" PRId64 " %" PRId64 "\n", input_ns, queued_ns, frame.deadline_ns,
           frame.expected_present_ns, shown_ns);
  }
  if (woken) vsyncd_close(client);
  return 0;
}
