import type { VsyncEvent } from '../protocol/event-record.js';
import type { FrameParams } from '../protocol/notifications.js';

/** One turn of the compositor, on the pacesetter's sf vsync. */
export interface CompositorFrame {
  readonly vsyncId: bigint;
  readonly display: string;
  /** The planned wake-up. */
  readonly timestampNs: bigint;
  readonly expectedPresentNs: bigint;
  /** A flip queued before this could land a vsync too soon. Undefined where none could. */
  readonly earliestPresentNs: bigint | undefined;
  readonly frameIntervalNs: number;
  readonly synthetic: boolean;
  /** The frame before is not on screen yet. */
  readonly framePending: boolean;
  /** The frame before is pending, or was shown late. */
  readonly frameMissed: boolean;
  /** The vsync to aim at on each other display. */
  readonly followers: readonly { readonly display: string; readonly expectedPresentNs: bigint }[];
}

export function frameOfParams(params: FrameParams): CompositorFrame {
  return {
    ...params,
    vsyncId: BigInt(params.vsyncId),
    timestampNs: BigInt(params.timestampNs),
    expectedPresentNs: BigInt(params.expectedPresentNs),
    earliestPresentNs: params.earliestPresentNs === null ? undefined : BigInt(params.earliestPresentNs),
    followers: params.followers.map(({ display, expectedPresentNs }) => ({
      display,
      expectedPresentNs: BigInt(expectedPresentNs),
    })),
  };
}

/** A frame that the library timed itself. */
export function frameOfEvent(event: VsyncEvent, display: string): CompositorFrame {
  const { vsyncId, timestampNs, expectedPresentNs, frameIntervalNs, synthetic } = event;
  return {
    vsyncId,
    display,
    timestampNs,
    expectedPresentNs,
    earliestPresentNs: undefined,
    frameIntervalNs,
    synthetic,
    framePending: false,
    frameMissed: false,
    followers: [],
  };
}
