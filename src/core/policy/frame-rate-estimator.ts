import { MS, SECOND } from '../../base/units.js';

/** Gaps kept, and the most that an estimate needs. */
const CAPACITY = 90;
/** Uneven gaps, such as film's 3:2 on 60 Hz, need this long to average out. */
const UNEVEN_SPAN_NS = 1 * SECOND;
/** Even gaps are believed after this long: longer than the even stretches of 24 fps on 50 Hz. */
const EVEN_SPAN_NS = 500 * MS;
/** Gaps within this of each other are even: more than jitter, less than a vsync. */
const EVEN_SPREAD_NS = 2 * MS;
/** A longer gap is a pause, not a frame. */
const PAUSE_NS = 100 * MS;
/** Frames closer than one vsync of this rate, or of the fastest mode, are one frame in two parts. */
const FASTEST_CONTENT_HZ = 240;
/** Leaves room for jitter at the very fastest rate. */
const MIN_GAP_SHARE = 0.75;
/** Estimates from uneven gaps must agree for this long. */
const AGREEMENT_NS = 2 * SECOND;
/** Estimates agree within this, and must move by more to change the vote. */
const MARGIN_HZ = 1;

/** A lower rate must be estimated for this long before it counts, so that a hiccup changes nothing. */
const LOWERING_NS = 2500 * MS;
/** Content has sped up if, over this long, it shows more frames than its rate and these margins explain. */
const SPEED_UP_SPAN_NS = 400 * MS;
const SPEED_UP_RATIO = 1.08;
const SPEED_UP_FRAMES = 1.5;

/** An estimate snaps to the nearest of these and the modes' rates. */
const COMMON_HZ = [24, 30, 45, 60, 72];
/** These claim only estimates that hit them: a game that manages 54 fps is aiming at 60, not at 50. */
const PAL_HZ = [25, 50];
/** An estimate within this share of a known rate hits it. */
const HIT_TOLERANCE = 0.015;

/** Works out a layer's frame rate from the times of its frames. It goes up at once, and down on lasting evidence. */
export class FrameRateEstimator {
  /** The known rate that the content has, once there is one. */
  hz: number | undefined;
  private adoptedEstimateHz = 0;
  private lower: { hz: number; sinceNs: number } | undefined;
  private readonly gapsNs = new Float64Array(CAPACITY);
  private nextSlot = 0;
  private gapCount = 0;
  private lastFrameNs = -Infinity;
  private estimates: { timeNs: number; hz: number }[] = [];

  addFrame(timeNs: number, fastestModeHz: number): void {
    const gapNs = timeNs - this.lastFrameNs;
    const shortestGapNs = (MIN_GAP_SHARE * SECOND) / Math.max(FASTEST_CONTENT_HZ, fastestModeHz);
    if (Math.abs(gapNs) < shortestGapNs) return;
    this.lastFrameNs = timeNs;
    if (!(gapNs > 0 && gapNs <= PAUSE_NS)) return;
    this.gapsNs[this.nextSlot] = gapNs;
    this.nextSlot = (this.nextSlot + 1) % CAPACITY;
    this.gapCount = Math.min(CAPACITY, this.gapCount + 1);
  }

  /** Forgets the frames so far, and keeps the rate until new ones say otherwise. */
  dropFrames(): void {
    this.gapCount = 0;
    this.lastFrameNs = -Infinity;
  }

  clear(): void {
    this.dropFrames();
    this.forgetRate();
  }

  update(nowNs: number, modeRatesHz: readonly number[]): void {
    this.checkForSpeedUp();
    const hz = this.estimate();
    if (hz === undefined) return;
    const knownHz = this.newKnownRate(hz, nowNs, modeRatesHz);
    if (knownHz !== this.lower?.hz) this.lower = undefined;
    if (knownHz === undefined) return;
    if (knownHz < (this.hz ?? 0)) {
      this.lower ??= { hz: knownHz, sinceNs: nowNs };
      if (nowNs - this.lower.sinceNs < LOWERING_NS) return;
    }
    this.hz = knownHz;
    this.adoptedEstimateHz = hz;
    this.lower = undefined;
  }

  /** The known rate that the estimate `hz` and those before it speak for, unless that is the present one. */
  private newKnownRate(hz: number, nowNs: number, modeRatesHz: readonly number[]): number | undefined {
    this.estimates = this.estimates.filter(({ timeNs }) => nowNs - timeNs < AGREEMENT_NS);
    this.estimates.push({ timeNs: nowNs, hz });
    const rates = this.estimates.map((estimate) => estimate.hz);
    const highestHz = Math.max(...rates);
    if (highestHz - Math.min(...rates) >= MARGIN_HZ) return undefined;

    const knownHz =
      PAL_HZ.find((rate) => hits(highestHz, rate)) ?? nearest(highestHz, [...COMMON_HZ, ...modeRatesHz]);
    const moved = Math.abs(hz - this.adoptedEstimateHz) > MARGIN_HZ;
    // 24 and 25 fps are no more than the margin apart, so a hit needs no movement.
    const hitsAnother = hits(hz, knownHz) && !hits(hz, this.hz ?? 0);
    return knownHz !== this.hz && (this.hz === undefined || moved || hitsAnother) ? knownHz : undefined;
  }

  /** A client that has sped up may be able to go faster still, so its rate is unknown again. */
  private checkForSpeedUp(): void {
    if (this.hz === undefined) return;
    let gaps = 0;
    let spanNs = 0;
    while (gaps < this.gapCount && spanNs < SPEED_UP_SPAN_NS) spanNs += this.gapBack(++gaps);
    if (spanNs < SPEED_UP_SPAN_NS && gaps < CAPACITY) return;
    const explainedFrames = (Math.max(this.hz, this.adoptedEstimateHz) * spanNs) / SECOND;
    if (gaps <= explainedFrames * SPEED_UP_RATIO + SPEED_UP_FRAMES) return;
    this.gapCount = gaps;
    this.forgetRate();
  }

  private forgetRate(): void {
    this.estimates.length = 0;
    this.hz = undefined;
    this.lower = undefined;
  }

  /** 1 is the newest gap. */
  private gapBack(count: number): number {
    return this.gapsNs[(this.nextSlot - count + CAPACITY) % CAPACITY] ?? 0;
  }

  /** Averages back from the newest gap. An even run stands alone: what came before it is discarded. */
  private estimate(): number | undefined {
    let spanNs = 0;
    let shortestNs = Infinity;
    let longestNs = 0;
    for (let gaps = 1; gaps <= this.gapCount; gaps++) {
      const gapNs = this.gapBack(gaps);
      spanNs += gapNs;
      shortestNs = Math.min(shortestNs, gapNs);
      longestNs = Math.max(longestNs, gapNs);
      if (spanNs >= EVEN_SPAN_NS && longestNs - shortestNs <= EVEN_SPREAD_NS) {
        this.gapCount = gaps;
        this.estimates.length = 0;
        return (gaps * SECOND) / spanNs;
      }
    }
    const enough = spanNs >= UNEVEN_SPAN_NS || this.gapCount === CAPACITY;
    return enough ? (this.gapCount * SECOND) / spanNs : undefined;
  }
}

function hits(hz: number, knownHz: number): boolean {
  return Math.abs(hz - knownHz) <= knownHz * HIT_TOLERANCE;
}

function nearest(hz: number, rates: readonly number[]): number {
  return rates.reduce((a, b) => (Math.abs(b - hz) < Math.abs(a - hz) ? b : a));
}
