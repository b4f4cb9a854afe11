// The page that direct clients map. docs/reference/protocol.md has the layout. A seqlock guards it: the sequence is odd
// while the daemon writes, and a reader that sees it odd, or changed, reads again.

export const PAGE_BYTES = 4096;
const LAYOUT_VERSION = 1;
/** Time is held, by injection or because the display is off. Requests go to the daemon, as on `json`. */
export const FLAG_HELD = 1 << 3;
/** A writer that died in mid-write leaves the sequence odd for ever. */
const MAX_READ_TRIES = 1000;

const USED_BYTES = 120;
const SEQUENCE_WORD = 1;
const FIRST_DATA_WORD = 2;
const SOURCES = ['app', 'appSf', 'sf'] as const;
const AT = {
  flags: 8,
  renderDivisor: 12,
  displayId: 16,
  anchor: 24,
  anchorCount: 32,
  period: 40,
  uncertainty: 48,
  durations: 56,
  blanking: 104,
  visibleLines: 112,
  totalLines: 116,
} as const;

/** Vsync number `n` is at `anchorNs + (n - anchorCount) * periodNs`. */
export interface PublishedModel {
  readonly flags: number;
  readonly renderDivisor: number;
  readonly displayId: number;
  readonly anchorNs: number;
  readonly anchorCount: number;
  readonly periodNs: number;
  readonly uncertaintyNs: number;
  /** This and the line counts are 0 on a timer display, and on a page from release 0.1.0. */
  readonly blankingNs: number;
  readonly visibleLines: number;
  readonly totalLines: number;
  readonly sources: Readonly<
    Record<(typeof SOURCES)[number], { readonly workDurationNs: number; readonly readyDurationNs: number }>
  >;
}

/** Every word of the page moves by an atomic access, which orders them on any processor. */
export class ModelPage {
  private readonly shared: Int32Array;
  private readonly copy = new Int32Array(USED_BYTES / 4);
  private readonly view = new DataView(this.copy.buffer);
  private model: PublishedModel | undefined;
  private modelSequence = 0;

  constructor(memory: ArrayBufferLike) {
    this.shared = new Int32Array(memory, 0, USED_BYTES / 4);
  }

  write(model: PublishedModel): void {
    const { view, shared } = this;
    const setInt64 = (at: number, value: number): void =>
      view.setBigInt64(at, BigInt(Math.round(value)), true);
    view.setUint32(AT.flags, model.flags, true);
    view.setUint32(AT.renderDivisor, model.renderDivisor, true);
    setInt64(AT.displayId, model.displayId);
    setInt64(AT.anchor, model.anchorNs);
    setInt64(AT.anchorCount, model.anchorCount);
    view.setFloat64(AT.period, model.periodNs, true);
    setInt64(AT.uncertainty, model.uncertaintyNs);
    setInt64(AT.blanking, model.blankingNs);
    view.setUint32(AT.visibleLines, model.visibleLines, true);
    view.setUint32(AT.totalLines, model.totalLines, true);
    SOURCES.forEach((source, index) => {
      setInt64(AT.durations + 16 * index, model.sources[source].workDurationNs);
      setInt64(AT.durations + 16 * index + 8, model.sources[source].readyDurationNs);
    });

    Atomics.add(shared, SEQUENCE_WORD, 1);
    Atomics.store(shared, 0, LAYOUT_VERSION);
    for (let word = FIRST_DATA_WORD; word < shared.length; word++) {
      Atomics.store(shared, word, this.copy[word] as number);
    }
    Atomics.add(shared, SEQUENCE_WORD, 1);
  }

  /** Throws for a page that this release cannot read. */
  checkLayout(): void {
    const version = Atomics.load(this.shared, 0);
    if (version !== LAYOUT_VERSION)
      throw new Error(
        `the shared page has layout ${version}, and this library reads layout ${LAYOUT_VERSION}`,
      );
  }

  /** The newest whole model; the same object for as long as the page is unchanged. */
  read(): PublishedModel | undefined {
    const { shared } = this;
    for (let tries = 0; tries < MAX_READ_TRIES; tries++) {
      const sequence = Atomics.load(shared, SEQUENCE_WORD);
      if (sequence === this.modelSequence) break;
      for (let word = FIRST_DATA_WORD; word < shared.length; word++)
        this.copy[word] = Atomics.load(shared, word);
      if ((sequence & 1) !== 0 || Atomics.load(shared, SEQUENCE_WORD) !== sequence) continue;
      this.model = this.decode();
      this.modelSequence = sequence;
    }
    return this.model;
  }

  private decode(): PublishedModel {
    const { view } = this;
    const int64 = (at: number): number => Number(view.getBigInt64(at, true));
    const durations = (index: number): PublishedModel['sources']['app'] => ({
      workDurationNs: int64(AT.durations + 16 * index),
      readyDurationNs: int64(AT.durations + 16 * index + 8),
    });
    return {
      flags: view.getUint32(AT.flags, true),
      renderDivisor: view.getUint32(AT.renderDivisor, true),
      displayId: int64(AT.displayId),
      anchorNs: int64(AT.anchor),
      anchorCount: int64(AT.anchorCount),
      periodNs: view.getFloat64(AT.period, true),
      uncertaintyNs: int64(AT.uncertainty),
      blankingNs: int64(AT.blanking),
      visibleLines: view.getUint32(AT.visibleLines, true),
      totalLines: view.getUint32(AT.totalLines, true),
      sources: { app: durations(0), appSf: durations(1), sf: durations(2) },
    };
  }
}
