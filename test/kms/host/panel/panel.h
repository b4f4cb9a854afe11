// What kernel.js puts in place of vkms's own functions, in the copy named "panel".
#pragma once

#include <drm/drm_crtc.h>

int panel_enable_vblank(struct drm_crtc *crtc);
void panel_disable_vblank(struct drm_crtc *crtc);
bool panel_get_vblank_timestamp(struct drm_crtc *crtc, int *max_error, ktime_t *time, bool in_interrupt);
u32 panel_get_vblank_counter(struct drm_crtc *crtc);
void panel_on(struct drm_crtc *crtc);
void panel_off(struct drm_crtc *crtc);
long panel_ioctl(struct file *file, unsigned int command, unsigned long argument);
