// A simulated panel and display controller under the kernel's real vblank core. Unlike vkms it keeps its phase
// while the interrupt is off, and it has the quirks of real drivers as parameters, which may change at any time.
#include "panel.h"

#include <drm/drm_ioctl.h>
#include <drm/drm_sysfs.h>
#include <drm/drm_vblank.h>
#include <linux/module.h>

#include "vkms_drv.h"

#define PARAMETER(name) \
  static int name;      \
  module_param(name, int, 0644)

PARAMETER(period_ns);     // The panel runs at this period, whatever the mode says: DRRS, or VRR at rest.
PARAMETER(stamp_ahead);   // The interrupt comes at the start of blanking, and the timestamp is its end.
PARAMETER(off_at_once);   // The interrupt goes off after one unused vblank, not after 5 s.
PARAMETER(self_refresh);  // With the interrupt off the panel falls asleep. Turning it on wakes it, at a new phase.
PARAMETER(counter_step);  // The counter grows by this at each vblank, and stops while the interrupt is off.
PARAMETER(refuse);        // Turning the interrupt on fails with this result. DisplayLink's is 1.
PARAMETER(keep_master);   // Master cannot be dropped, as for all but root before Linux 5.8.
PARAMETER(headset);       // From the next mode set, the connector is non-desktop.
// For tests to read.
PARAMETER(interrupts);
PARAMETER(ioctls);

#define IDLE_FRAMES_BEFORE_SLEEP 6
#define WAKE_NS (3 * NSEC_PER_MSEC)
#define DEFAULT_OFF_DELAY_MS 5000

static DEFINE_SPINLOCK(lock);
static struct drm_crtc *the_crtc;
static struct hrtimer timer;
static bool interrupt_on;
static u32 counter;
// Blanking last began at `start`, and begins again every `period`.
static s64 start, period;

// Brings `start` up to date, and returns how many vblanks that took. The caller holds the lock.
static s64 catch_up(void) {
  const s64 passed = ((s64)ktime_get_ns() - start) / period;

  start += passed * period;
  return passed;
}

static void apply_parameters(void) {
  struct drm_vblank_crtc *vblank = drm_crtc_vblank_crtc(the_crtc);

  period = period_ns ?: vblank->framedur_ns;
  vblank->config.disable_immediate = off_at_once;
  vblank->config.offdelay_ms = DEFAULT_OFF_DELAY_MS;
  // With no counter of the driver's, the core counts by elapsed time.
  vblank->max_vblank_count = counter_step ? U32_MAX : 0;
  if (!counter_step) counter = vblank->last = 0;
}

static enum hrtimer_restart on_timer(struct hrtimer *unused) {
  struct vkms_output *output = drm_crtc_to_vkms_output(the_crtc);
  s64 passed = 0;

  scoped_guard(spinlock_irqsave, &lock) {
    if (!interrupt_on) return HRTIMER_NORESTART;
    passed = catch_up();
    apply_parameters();
    counter += passed * counter_step;
    hrtimer_start(&timer, start + period, HRTIMER_MODE_ABS);
  }
  if (passed > 0) {
    interrupts++;
    scoped_guard(spinlock, &output->lock) drm_crtc_handle_vblank(the_crtc);
  }
  return HRTIMER_NORESTART;
}

int panel_enable_vblank(struct drm_crtc *crtc) {
  guard(spinlock_irqsave)(&lock);
  if (refuse) return refuse;
  const s64 idle_frames = catch_up();
  apply_parameters();
  if (self_refresh && idle_frames >= IDLE_FRAMES_BEFORE_SLEEP) start = ktime_get_ns() + WAKE_NS - period;
  catch_up();
  interrupt_on = true;
  hrtimer_start(&timer, start + period, HRTIMER_MODE_ABS);
  return 0;
}

// The timer is left to run out: this may be called from its own handler.
void panel_disable_vblank(struct drm_crtc *crtc) {
  guard(spinlock_irqsave)(&lock);
  interrupt_on = false;
}

bool panel_get_vblank_timestamp(struct drm_crtc *crtc, int *max_error, ktime_t *time, bool in_interrupt) {
  const struct drm_display_mode *mode = &crtc->mode;

  guard(spinlock_irqsave)(&lock);
  *time = start;
  if (stamp_ahead && mode->vtotal)
    *time += (s64)drm_crtc_vblank_crtc(crtc)->framedur_ns * (mode->vtotal - mode->vdisplay) / mode->vtotal;
  return true;
}

u32 panel_get_vblank_counter(struct drm_crtc *crtc) { return READ_ONCE(counter); }

void panel_on(struct drm_crtc *crtc) {
  struct drm_connector *connector = &drm_crtc_to_vkms_output(crtc)->connector;

  drm_object_property_set_value(&connector->base, crtc->dev->mode_config.non_desktop_property, headset);
  drm_calc_timestamping_constants(crtc, &crtc->mode);
  hrtimer_init(&timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
  timer.function = on_timer;
  the_crtc = crtc;
  start = ktime_get_ns();
  apply_parameters();
  drm_crtc_vblank_on(crtc);
}

void panel_off(struct drm_crtc *crtc) {
  drm_crtc_vblank_off(crtc);
  hrtimer_cancel(&timer);
}

long panel_ioctl(struct file *file, unsigned int command, unsigned long argument) {
  ioctls++;
  if (keep_master && command == DRM_IOCTL_DROP_MASTER) return -EACCES;
  return drm_ioctl(file, command, argument);
}

// A write to "plug" does what a hotplug interrupt does: it sets the status, and leaves the modes for others to probe.
static int plug(const char *value, const struct kernel_param *parameter) {
  struct drm_connector *connector;

  if (!the_crtc) return -ENODEV;
  connector = &drm_crtc_to_vkms_output(the_crtc)->connector;
  connector->force = DRM_FORCE_UNSPECIFIED;
  connector->status = connector_status_connected;
  drm_sysfs_hotplug_event(connector->dev);
  return 0;
}
module_param_call(plug, plug, NULL, NULL, 0200);
