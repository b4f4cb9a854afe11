import { Refusal } from '../../base/refusal.js';
import type { Clock } from '../../base/time-keeper.js';
import { MS } from '../../base/units.js';
import type { Prediction } from '../events/token-manager.js';
import { FrameStats } from '../frames/frame-stats.js';
import type { Jank } from '../frames/jank.js';
import type { Client } from './client.js';
import { FrameStatsByName } from './frame-stats-by-name.js';

/** A time that is further ahead than this was read from another clock. */
const MAX_FUTURE_NS = 5 * MS;

/** What a client says became of one frame. */
export interface Reported {
  readonly vsyncId?: number;
  readonly prediction?: Prediction;
  readonly finishedNs?: number;
  readonly gpuFinishedNs?: number;
  readonly presentedNs?: number;
  readonly dropped?: boolean;
  readonly dirtyArea?: number;
  readonly animating?: boolean;
  readonly display?: string;
}

export interface ReportObserver {
  onFrameReported?(client: Client, prediction: Prediction, finishedNs: number, jank: Jank): void;
}

/** Judges the frames that apps report, and keeps the counts for them and for the compositor. */
export class FrameReports {
  readonly byName = new FrameStatsByName();

  constructor(
    private readonly clock: Clock,
    private readonly observers: readonly ReportObserver[],
  ) {}

  report(client: Client, reported: Reported): Jank {
    if (reported.display !== undefined) {
      throw new Refusal('invalidParams', 'only the compositor reports presents for a named display');
    }
    const prediction = predictionOf(client, reported);
    const { dirtyArea, animating, gpuFinishedNs = 0 } = reported;
    const finishedNs = Math.max(reported.finishedNs ?? this.clock.now(), gpuFinishedNs);
    const { display, connection } = client;
    const { periodNs } = display.schedule.grid;
    // A paced client's late frame waits only for the compositor's next frame, not for its own.
    const presentedNs = reported.dropped
      ? undefined
      : (reported.presentedNs ??
        likelyPresentNs(prediction, finishedNs, display.events.vsyncsPerFrame * periodNs));
    const jank = display.timeline.onAppFrame(client, {
      prediction,
      finishedNs,
      presentedNs,
      presentIsEstimated: reported.presentedNs === undefined,
      periodNs,
      frameIntervalNs: connection.vsyncsPerFrame * periodNs,
      phaseUnknown: prediction !== undefined && display.isPhaseUnknown(prediction.expectedPresentNs),
    });
    client.layer.recordUpdate({ presentNs: prediction?.expectedPresentNs, dirtyArea, animating });
    if (prediction !== undefined) client.adaptTo(neededWorkNs(prediction, finishedNs, presentedNs, jank));
    this.count(client, prediction, finishedNs, jank);
    return jank;
  }

  count(client: Client, prediction: Prediction | undefined, finishedNs: number, jank: Jank): void {
    const nowNs = this.clock.now();
    client.frames ??= new FrameStats();
    client.frames.record(jank, nowNs);
    this.byName.record(client, jank, nowNs);
    if (prediction === undefined) return;
    for (const observer of this.observers) observer.onFrameReported?.(client, prediction, finishedNs, jank);
  }
}

/** Undefined if the id has expired. */
export function predictionOf(client: Client, { vsyncId, prediction }: Reported): Prediction | undefined {
  if ((vsyncId === undefined) === (prediction === undefined)) {
    throw new Refusal('invalidParams', 'a report needs either vsyncId or prediction');
  }
  const resolved = prediction ?? client.connection.tokens.resolve(vsyncId as number);
  if (resolved === 'unknown')
    throw new Refusal('notFound', `vsync id ${vsyncId} was not given to this connection`);
  return resolved === 'expired' ? undefined : resolved;
}

export function checkNotInFuture(name: string, timeNs: number | undefined, nowNs: number): void {
  if (timeNs === undefined || timeNs <= nowNs + MAX_FUTURE_NS) return;
  throw new Refusal('invalidParams', `${name} lies in the future; it must be CLOCK_MONOTONIC`);
}

/**
 * A frame that met its deadline can still miss its vsync, since a driver or a foreign compositor needs time of its own.
 * Nobody can say how much was lacking, so such a frame counts as twice as long as the time that it was given.
 */
function neededWorkNs(
  { startNs, deadlineNs, expectedPresentNs }: Prediction,
  finishedNs: number,
  presentedNs: number | undefined,
  { causes }: Jank,
): number {
  const missedVsync =
    presentedNs !== undefined && presentedNs > expectedPresentNs && causes.includes('scheduling');
  return missedVsync ? 2 * (deadlineNs - startNs) : finishedNs - startNs;
}

/** For a client that cannot know when it was shown: the first vsync whose deadline it met. */
function likelyPresentNs(prediction: Prediction | undefined, finishedNs: number, periodNs: number): number {
  if (prediction === undefined) return finishedNs;
  const framesLate = Math.max(0, Math.ceil((finishedNs - prediction.deadlineNs) / periodNs));
  return prediction.expectedPresentNs + framesLate * periodNs;
}
