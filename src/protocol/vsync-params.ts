// A vsync event as JSON, which is how the `json` transport carries it.
import type { VsyncEvent as Tick } from '../core/events/vsync-event.js';
import type { Decimal } from './decimal.js';
import {
  decodeRecord,
  encodeRecord,
  type FrameTimeline,
  RECORD_BYTES,
  type VsyncEvent,
} from './event-record.js';

type OnTheWire<T> = { readonly [Key in keyof T]: T[Key] extends bigint ? Decimal : T[Key] };

export type VsyncParams = OnTheWire<Omit<VsyncEvent, 'frameTimelines'>> & {
  readonly frameTimelines: readonly OnTheWire<FrameTimeline>[];
};

const scratch = new DataView(new ArrayBuffer(RECORD_BYTES));

/** By way of the record, so that the two transports cannot differ. */
export function tickToParams(tick: Tick): VsyncParams {
  encodeRecord(tick, scratch, 0);
  return eventToParams(decodeRecord(scratch, RECORD_BYTES) as VsyncEvent);
}

function convertTimeline<From, To>(
  timeline: Readonly<Record<keyof FrameTimeline, From>>,
  convert: (value: From) => To,
): Record<keyof FrameTimeline, To> {
  return {
    vsyncId: convert(timeline.vsyncId),
    deadlineNs: convert(timeline.deadlineNs),
    expectedPresentNs: convert(timeline.expectedPresentNs),
  };
}

export function eventToParams(event: VsyncEvent): VsyncParams {
  return {
    ...event,
    ...convertTimeline<bigint, string>(event, String),
    timestampNs: String(event.timestampNs),
    frameTimelines: event.frameTimelines.map((timeline) => convertTimeline<bigint, string>(timeline, String)),
  };
}

export function paramsToEvent(params: VsyncParams): VsyncEvent {
  return {
    ...params,
    ...convertTimeline<string, bigint>(params, BigInt),
    timestampNs: BigInt(params.timestampNs),
    frameTimelines: params.frameTimelines.map((timeline) =>
      convertTimeline<string, bigint>(timeline, BigInt),
    ),
  };
}
