import type { TimeKeeper } from '../../base/time-keeper.js';
import { createAlarm, monotonicNs } from '../../os/alarm.js';
import type { ScreenStatus } from '../../protocol/status.js';
import type { DrmSnapshot } from '../drm/snapshot.js';
import { FramebufferReader } from './framebuffer-reader.js';
import { PictureTracker } from './picture-tracker.js';
import { type SampledScreen, ScreenSampler } from './screen-sampler.js';

const MAIN_THREAD_TIME: TimeKeeper = { now: monotonicNs, createTimer: createAlarm };

/** Watches what each lit connector shows, through the cards that the monitor has open. It runs on the main thread. */
export class ScreenWatcher {
  /** By name. A screen is never forgotten, so that one which was unplugged is told as such. */
  private readonly trackers = new Map<string, PictureTracker>();
  private readonly connected = new Map<string, 'watched' | 'unwatched' | 'dark'>();
  private readonly sampler = new ScreenSampler(MAIN_THREAD_TIME);
  private cards: DrmSnapshot['cards'] = [];

  /** `onStale` hears when a screen has gone dark, and the latest snapshot does not show that yet. */
  constructor(
    private enabled: boolean,
    private readonly onStale: () => void,
  ) {}

  /** While it is not enabled, it still tells which screens are dark or unplugged. */
  setEnabled(enabled: boolean): void {
    this.enabled = enabled;
    this.update({ cards: this.cards });
  }

  /** It must get each snapshot at once, since the descriptors of the one before may then be closed. */
  update({ cards }: Pick<DrmSnapshot, 'cards'>): void {
    this.cards = cards;
    this.connected.clear();
    const watched: SampledScreen[] = [];
    for (const { fd, displays } of cards) {
      for (const { info, active, crtcId, sysfsPath } of displays) {
        const tracker = this.trackers.get(info.name) ?? new PictureTracker();
        this.trackers.set(info.name, tracker);
        if (this.enabled && active && fd !== undefined && crtcId !== undefined) {
          const reader = new FramebufferReader(fd, crtcId, sysfsPath, this.onStale);
          watched.push({ periodNs: info.mode.periodNs, tracker, reader });
          this.connected.set(info.name, 'watched');
        } else {
          this.connected.set(info.name, active ? 'unwatched' : 'dark');
        }
      }
    }
    for (const [name, tracker] of this.trackers) {
      if (this.connected.get(name) !== 'watched') tracker.interrupt();
    }
    this.sampler.setScreens(watched);
  }

  describe(): ScreenStatus[] {
    return [...this.trackers].map(([name, tracker]) => {
      const state = this.connected.get(name) ?? 'unplugged';
      return { name, ...tracker.describe(monotonicNs()), ...(state !== 'watched' && { state }) };
    });
  }
}
