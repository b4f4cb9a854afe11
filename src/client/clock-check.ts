import { MS, SECOND } from '../base/units.js';
import type { VsyncEvent } from '../protocol/event-record.js';
import { paramsToEvent } from '../protocol/vsync-params.js';
import type { Channel } from './channel.js';
import { ConnectionError } from './errors.js';

/** The daemon may stamp a request with the time at which its thread woke. */
const TOLERANCE_NS = BigInt(MS);

export class ForeignClockError extends ConnectionError {}

/**
 * Asks for the latest event, whose timestamp is the daemon's clock as it answers. On a clock that both sides share,
 * that lies between the question and the answer.
 */
export async function latestEventOnOurClock(channel: Channel): Promise<VsyncEvent> {
  const askedNs = process.hrtime.bigint();
  const event = paramsToEvent(await channel.call('getLatestVsyncEventData', {}));
  const answeredNs = process.hrtime.bigint();
  const { timestampNs } = event;
  if (timestampNs >= askedNs - TOLERANCE_NS && timestampNs <= answeredNs + TOLERANCE_NS) return event;
  const aheadSeconds = Number((askedNs + answeredNs) / 2n - timestampNs) / SECOND;
  const offset = `${Math.abs(aheadSeconds).toFixed(3)} s ${aheadSeconds > 0 ? 'ahead of' : 'behind'}`;
  throw new ForeignClockError(
    `this process's CLOCK_MONOTONIC is ${offset} the daemon's; run both in the same time namespace`,
  );
}
