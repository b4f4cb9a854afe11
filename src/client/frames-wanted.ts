import { MS } from '../base/units.js';
import type { Link } from './link.js';

/** A client that asks for each frame wants none between two of them. Only a longer pause is worth a message. */
const MIN_PAUSE_MS = 250;
const MIN_PAUSE_FRAMES = 2;

/** Tells the daemon whether a direct client needs its display watched. A self-refreshing panel sleeps if none does. */
export class FramesWanted {
  private wanted = false;
  /** What the daemon believes. */
  private told = true;
  private requesting = false;
  private lastUseMs = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly link: Link,
    private readonly frameIntervalNs: () => number,
  ) {}

  /** On a new connection, the daemon assumes that frames are wanted. */
  reset(): void {
    this.told = true;
  }

  /** Whether a rate is set or a single request is open. */
  update(requesting: boolean): void {
    const ended = this.requesting && !requesting;
    this.requesting = requesting;
    this.wanted ||= requesting;
    if (ended) this.touch();
    else this.tell();
  }

  /** The client has just used the model. */
  touch(): void {
    this.wanted = true;
    this.lastUseMs = performance.now();
    if (this.timer === undefined) this.checkForPause();
    this.tell();
  }

  /** The client has said that it wants no more, or is closing. */
  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.wanted = this.requesting = false;
    this.tell();
  }

  private checkForPause(): void {
    const pauseMs = Math.max(MIN_PAUSE_MS, (MIN_PAUSE_FRAMES * this.frameIntervalNs()) / MS);
    const leftMs = this.lastUseMs + pauseMs - performance.now();
    this.timer = undefined;
    if (this.requesting) return;
    if (leftMs > 0) this.timer = setTimeout(() => this.checkForPause(), Math.ceil(leftMs)).unref();
    else this.stop();
  }

  private tell(): void {
    if (this.wanted === this.told || !this.link.isUp) return;
    this.told = this.wanted;
    this.link.tell('setFramesWanted', { wanted: this.wanted });
  }
}
