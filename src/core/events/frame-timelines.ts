// Besides the vsync that it was woken for, a client may aim at a sooner or a later one. Woken at 0 ms with a
// deadline of 20 and frames of 8, it is offered the deadlines 4, 12, [20], 28, 36, 44 and 52.
import { MS } from '../../base/units.js';
import type { VsyncEvent } from './vsync-event.js';

const MAX_TIMELINES = 7;
/** No timeline is offered this far beyond the preferred one. */
const HORIZON_NS = 100 * MS;

/** Sets how many timelines the event offers, and which of them is its own. */
export function offerTimelines(event: VsyncEvent): void {
  const { frameIntervalNs } = event;
  const stillAhead = Math.ceil((event.deadlineNs - event.timestampNs) / frameIntervalNs) - 1;
  const sooner = Math.min(MAX_TIMELINES - 1, Math.max(0, stillAhead));
  event.preferredIndex = sooner;
  event.timelineCount = Math.min(MAX_TIMELINES, sooner + Math.ceil(HORIZON_NS / frameIntervalNs));
}
