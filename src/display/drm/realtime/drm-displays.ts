import type { Display } from '../../../core/timing/display.js';
import type { Looper } from '../../../os/looper.js';
import { type DrmSnapshot, litFirst } from '../snapshot.js';
import { DrmDisplay } from './drm-display.js';
import { VblankQueue } from './vblank-queue.js';

/** The timing thread's half of DRM: turns the monitor's snapshots into displays, and owns their descriptors. */
export class DrmDisplays {
  private readonly queues = new Map<number, VblankQueue>();
  private readonly displays = new Map<string, DrmDisplay>();

  /** `requestRefresh` should lead to `DrmMonitor.refresh`. `mayFallBack` lets a timer stand in for vblanks. */
  constructor(
    private readonly looper: Looper,
    private readonly requestRefresh: () => void,
    private readonly mayFallBack: boolean,
  ) {}

  /** Returns the connected displays, lit ones first. A connector keeps its object while it stays connected. */
  update({ cards }: Pick<DrmSnapshot, 'cards'>): Display[] {
    const connected = cards
      .flatMap(({ fd, displays }) => {
        const queue = fd === undefined ? undefined : this.openQueue(fd);
        return displays.map((state) => ({ state, queue }));
      })
      .filter(({ state }) => this.mayFallBack || state.info.source === 'drm')
      .sort((a, b) => litFirst(a.state, b.state));

    for (const [name, display] of this.displays) {
      if (connected.some(({ state }) => state.info.name === name)) continue;
      display.detach();
      this.displays.delete(name);
    }
    const displays = connected.map(({ state, queue }) => {
      const known = this.displays.get(state.info.name);
      known?.update(state, queue);
      const display =
        known ?? new DrmDisplay(this.looper, state, queue, this.requestRefresh, this.mayFallBack);
      this.displays.set(state.info.name, display);
      return display;
    });
    for (const [fd, queue] of this.queues) {
      if (cards.some((card) => card.fd === fd)) continue;
      queue.close();
      this.queues.delete(fd);
    }
    return displays;
  }

  close(): void {
    this.update({ cards: [] });
  }

  private openQueue(fd: number): VblankQueue {
    const queue = this.queues.get(fd) ?? new VblankQueue(this.looper, fd);
    this.queues.set(fd, queue);
    return queue;
  }
}
