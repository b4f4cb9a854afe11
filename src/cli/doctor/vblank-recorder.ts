import { setTimeout as sleep } from 'node:timers/promises';
import { VblankQueue } from '../../display/drm/realtime/vblank-queue.js';
import { addon, type Watcher } from '../../os/addon.js';
import { monotonicNs } from '../../os/alarm.js';
import { READABLE } from '../../os/looper.js';

const POLL_MS = 20;

export interface Vblank {
  readonly timeNs: number;
  readonly sequence: number;
  readonly receivedNs: number;
}

/** A card's vblank events on Node's own event loop, so that a client can run beside them. It owns `fd`. */
export function openVblankQueue(fd: number): VblankQueue {
  let watcher: Watcher | undefined;
  const loop = {
    watch(_fd: number, _events: number, handler: (events: number) => void): void {
      watcher = new (addon().Watcher)(fd, () => handler(READABLE));
    },
    unwatch(): void {
      watcher?.close();
      watcher = undefined;
    },
  };
  return new VblankQueue(loop, fd);
}

/** Takes every vblank of one CRTC from the kernel, from now until `stop`. That keeps its interrupt on. */
export class VblankRecorder {
  readonly vblanks: Vblank[] = [];
  /** The display went off, or its driver would not queue an event. */
  refused = false;
  readonly stop: () => void;

  constructor(queue: VblankQueue, crtcId: number) {
    const onOff = (): void => {
      this.refused = true;
    };
    const request = (): void => {
      if (!queue.request(crtcId)) onOff();
    };
    const onVblank = (timeNs: number, sequence: number): void => {
      // A driver that answers at once with the same vblank would have us spin.
      if (sequence === this.vblanks.at(-1)?.sequence) return;
      this.vblanks.push({ timeNs, sequence, receivedNs: monotonicNs() });
      request();
    };
    this.stop = queue.listen(crtcId, { onVblank, onOff });
    request();
  }

  /** Waits until `isEnough` holds, the driver refuses, or the time is up. */
  async until(isEnough: (vblanks: readonly Vblank[]) => boolean, timeoutMs: number): Promise<void> {
    const endMs = performance.now() + timeoutMs;
    while (!isEnough(this.vblanks) && !this.refused && performance.now() < endMs) await sleep(POLL_MS);
  }
}
