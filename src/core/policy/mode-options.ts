import type { DisplayMode } from '../timing/display.js';

/** Which of a display's modes the policy may choose, and where it rests. */
export class ModeOptions {
  switchingAllowed = false;
  defaultMode: DisplayMode;
  readonly rejectedIds = new Set<number>();
  private defaultIsPinned = false;
  /** Modes that we chose and that may yet become active. */
  private readonly offeredIds = new Set<number>();

  constructor(
    public all: readonly DisplayMode[],
    public active: DisplayMode,
  ) {
    this.defaultMode = active;
  }

  get choosable(): DisplayMode[] {
    return this.all.filter(
      ({ id }) => id === this.active.id || (this.switchingAllowed && !this.rejectedIds.has(id)),
    );
  }

  /** The default mode or, while that is out of reach, the active one. */
  get resting(): DisplayMode {
    return this.choosable.find(({ id }) => id === this.defaultMode.id) ?? this.active;
  }

  pinDefault(mode: DisplayMode): void {
    this.defaultMode = mode;
    this.defaultIsPinned = true;
    this.rejectedIds.delete(mode.id);
  }

  noteOffer(mode: DisplayMode): void {
    if (mode.id !== this.active.id) this.offeredIds.add(mode.id);
  }

  reject(mode: DisplayMode): void {
    this.offeredIds.delete(mode.id);
    this.rejectedIds.add(mode.id);
  }

  set(all: readonly DisplayMode[], active: DisplayMode): void {
    if (!all.some(({ id }) => id === this.defaultMode.id)) {
      this.defaultMode = active;
      this.defaultIsPinned = false;
    }
    // A mode that the compositor set of its own accord is its user's wish, which we must not undo.
    const unasked = active.id !== this.active.id && !this.offeredIds.delete(active.id);
    if (unasked && !this.defaultIsPinned) this.defaultMode = active;
    this.all = all;
    this.active = active;
  }
}
