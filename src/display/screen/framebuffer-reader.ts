import { MS } from '../../base/units.js';
import { monotonicNs } from '../../os/alarm.js';
import { SystemError } from '../../os/errno.js';
import { libdrm } from '../../os/libdrm.js';
import { isLit } from '../drm/sysfs.js';
import type { ScreenReader } from './screen-sampler.js';

/** Some cards have dozens of overlay planes. Looks that follow a survey this closely read only those in use. */
const SURVEY_GAP_NS = 400 * MS;

const countSleeps = (): number => process.resourceUsage().voluntaryContextSwitches;

/** Names a CRTC's picture by the ids of the framebuffers on its primary and overlay planes. The cursor is left out. */
export class FramebufferReader implements ScreenReader {
  private readonly drm = libdrm();
  private overlaysInUse: readonly number[] = [];
  private surveyedNs = -Infinity;

  /** `onDark` hears when sysfs shows that the screen has gone dark. */
  constructor(
    private readonly fd: number,
    private readonly crtcId: number,
    private readonly sysfsPath: string | undefined,
    private readonly onDark: () => void,
  ) {}

  look(): ReturnType<ScreenReader['look']> {
    const sleeps = countSleeps();
    return { picture: this.tryPicture(), slept: countSleeps() > sleeps };
  }

  private tryPicture(): string | undefined {
    try {
      return this.readPicture();
    } catch (error) {
      // The card was unplugged, which the monitor is about to find.
      if (error instanceof SystemError) return undefined;
      throw error;
    }
  }

  private readPicture(): string | undefined {
    const { drm, fd, crtcId, sysfsPath } = this;
    let overlays = this.overlaysInUse;
    if (monotonicNs() - this.surveyedNs >= SURVEY_GAP_NS) {
      // No event tells of blanking, and an ioctl would keep a dark GPU awake.
      if (sysfsPath !== undefined && !isLit(sysfsPath)) return void this.onDark();
      this.surveyedNs = monotonicNs();
      overlays = drm.overlayIds(fd);
    }
    const shown = overlays
      .map((id) => ({ id, ...drm.plane(fd, id) }))
      .filter((each) => each.crtcId === crtcId);
    this.overlaysInUse = shown.map(({ id }) => id);
    return [drm.crtc(fd, crtcId), ...shown].map(({ framebufferId }) => framebufferId).join();
  }
}
