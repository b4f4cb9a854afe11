import { isDeepStrictEqual } from 'node:util';
import type { Display, DisplayInfo, DisplayListener } from '../../../core/timing/display.js';
import type { DrmDisplayState } from '../snapshot.js';
import type { VblankListener, VblankQueue } from './vblank-queue.js';

/** One connector, on whichever CRTC and descriptor it has now. */
export class DrmDisplay implements Display, VblankListener {
  private listener: DisplayListener | undefined;
  private stopListening: (() => void) | undefined;
  private waiting = false;
  /** What we last learned, from the kernel or a snapshot. News to the contrary is worth a new snapshot. */
  private seemsLit: boolean;

  constructor(
    private state: DrmDisplayState,
    private queue: VblankQueue | undefined,
    private readonly requestRefresh: () => void,
  ) {
    this.seemsLit = state.active;
    this.listen();
  }

  get info(): DisplayInfo {
    return this.state.info;
  }

  open(listener: DisplayListener): void {
    this.listener = listener;
  }

  // Asks even if the snapshot says off: the kernel knows sooner.
  requestVblank(): void {
    const { crtcId } = this.state;
    this.waiting = true;
    if (crtcId === undefined || !this.queue?.request(crtcId)) this.onOff();
  }

  recheckMode(): void {
    this.requestRefresh();
  }

  close(): void {
    this.listener = undefined;
    this.waiting = false;
  }

  update(state: DrmDisplayState, queue: VblankQueue | undefined): void {
    const moved = queue !== this.queue || state.crtcId !== this.state.crtcId;
    const becameLit = state.active && (moved || !this.state.active || !this.seemsLit);
    const changed = !isDeepStrictEqual(state.info, this.info);
    this.state = changed ? state : { ...state, info: this.info };
    this.seemsLit = state.active;
    if (moved) {
      this.queue = queue;
      this.listen();
      if (this.takeRequest()) this.listener?.onOff();
    }
    if (changed || becameLit) this.listener?.onInfoChanged();
  }

  /** The connector is gone. Its owner learns so from the list of displays; later requests are answered off. */
  detach(): void {
    this.queue = undefined;
    this.seemsLit = false;
    this.listen();
  }

  onVblank(timeNs: number, sequence: number): void {
    this.noteLit(true);
    if (this.takeRequest()) this.listener?.onVblank(timeNs, sequence);
  }

  onOff(): void {
    this.noteLit(false);
    if (this.takeRequest()) this.listener?.onOff();
  }

  private listen(): void {
    const { crtcId } = this.state;
    this.stopListening?.();
    this.stopListening = crtcId === undefined ? undefined : this.queue?.listen(crtcId, this);
  }

  private takeRequest(): boolean {
    const { waiting } = this;
    this.waiting = false;
    return waiting;
  }

  private noteLit(lit: boolean): void {
    if (lit !== this.seemsLit) this.requestRefresh();
    this.seemsLit = lit;
  }
}
