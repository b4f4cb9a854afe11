// What any connected program may ask.

import * as v from 'valibot';
import { SECOND } from '../../base/units.js';
import {
  choice,
  flag,
  hertz,
  integerIn,
  listOf,
  numberIn,
  suggestion,
  table,
} from '../../config/validation.js';
import type { Vote } from '../../core/policy/vote.js';
import { MAX_DURATION_NS, MAX_RATE, MAX_VOTES_PER_UID } from '../../protocol/limits.js';
import {
  type ClientMethods,
  type DurationParams,
  type FrameRateVote,
  OPTIONAL_EVENTS,
  PLAIN_VOTES,
  RATE_CATEGORIES,
  RATE_VOTES,
} from '../../protocol/methods.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { TRANSPORTS, VSYNC_SOURCES } from '../../protocol/vocabulary.js';
import { tickToParams } from '../../protocol/vsync-params.js';
import { describeDisplayBriefly } from '../status/describe.js';
import { clientOf, decimalNumber, feedOf, type MethodTable, method, noParams, shortText } from './method.js';

/** A time further ahead than this was read from another clock. */
const MAX_WAIT_NS = 86_400 * SECOND;

const duration = v.pipe(numberIn(0, MAX_DURATION_NS), v.transform(Math.round));
const share = numberIn(0, 1);

const durations = {
  wakeBeforeNs: v.optional(duration),
  workDurationNs: v.optional(duration),
  readyDurationNs: v.optional(duration),
  adaptive: v.optional(flag),
};

function checkDurations({ wakeBeforeNs, workDurationNs, readyDurationNs }: DurationParams): void {
  if (wakeBeforeNs === undefined || (workDurationNs ?? readyDurationNs) === undefined) return;
  throw new RpcError(
    ErrorCode.invalidParams,
    'wakeBeforeNs takes the place of workDurationNs and readyDurationNs; give it, or them',
  );
}

const connectParams = table({
  name: v.optional(shortText),
  source: v.optional(choice(VSYNC_SOURCES)),
  display: v.optional(shortText),
  events: v.optional(listOf(choice(OPTIONAL_EVENTS), 8)),
  transport: v.optional(choice(TRANSPORTS)),
  ...durations,
  waitForDisplay: v.optional(flag),
});

const reportParams = table({
  vsyncId: v.optional(decimalNumber),
  prediction: v.optional(
    table({ startNs: decimalNumber, deadlineNs: decimalNumber, expectedPresentNs: decimalNumber }),
  ),
  finishedNs: v.optional(decimalNumber),
  presentedNs: v.optional(decimalNumber),
  gpuFinishedNs: v.optional(decimalNumber),
  dropped: v.optional(flag),
  dirtyArea: v.optional(share),
  animating: v.optional(flag),
  display: v.optional(shortText),
});

const voteParams: v.GenericSchema<FrameRateVote> = v.variant(
  'type',
  [
    table({ type: v.picklist(RATE_VOTES), hz: hertz }),
    table({ type: v.literal('category'), category: choice(RATE_CATEGORIES) }),
    table({ type: v.picklist(PLAIN_VOTES) }),
  ],
  ({ input }) => `is no vote; ${suggestion(input, [...RATE_VOTES, 'category', ...PLAIN_VOTES])}`,
);

const layerParams = table({ visible: v.optional(flag), focused: v.optional(flag), area: v.optional(share) });

export const clientMethods: MethodTable<ClientMethods> = {
  connect: method('anyone', connectParams, (params, session) => {
    checkDurations(params);
    const { id, display, transport, timing } = session.connect(params);
    return { id, display: display.name, transport, timing, blankingNs: display.info.mode.blankingNs };
  }),
  setDurations: method('anyone', table(durations), (params, session) => {
    checkDurations(params);
    const client = clientOf(session);
    client.setDurations(params);
    client.sendTiming();
    return client.timing;
  }),
  setFramesWanted: method('anyone', table({ wanted: flag }), ({ wanted }, session) =>
    clientOf(session).setFramesWanted(wanted),
  ),
  getDisplay: method('anyone', noParams, (_, session) => describeDisplayBriefly(clientOf(session).display)),
  setVsyncRate: method('anyone', table({ rate: integerIn(0, MAX_RATE) }), ({ rate }, session) =>
    feedOf(session).setVsyncRate(rate),
  ),
  requestNextVsync: method(
    'anyone',
    table({ notBeforeNs: v.optional(decimalNumber) }),
    ({ notBeforeNs = 0 }, session, { scheduler }) => {
      if (notBeforeNs > scheduler.time.now() + MAX_WAIT_NS) {
        throw new RpcError(
          ErrorCode.invalidParams,
          'notBeforeNs lies over a day ahead; it must be CLOCK_MONOTONIC',
        );
      }
      feedOf(session).requestNextVsync(notBeforeNs);
    },
  ),
  getLatestVsyncEventData: method('anyone', noParams, (_, session) =>
    tickToParams(clientOf(session).connection.getLatestVsyncEventData()),
  ),
  reportFrame: method('anyone', reportParams, (reported, session, { scheduler }) =>
    scheduler.reportFrame(clientOf(session), reported),
  ),
  setFrameRate: method('anyone', voteParams, (vote, session) => {
    const client = clientOf(session);
    if (vote.type === 'none') session.release('vote');
    else session.hold('vote', () => session.admitted.account.take('votes', MAX_VOTES_PER_UID));
    client.setVote(vote.type === 'none' ? undefined : (vote as Vote));
  }),
  setLayer: method('anyone', layerParams, (properties, session) =>
    clientOf(session).setProperties(properties),
  ),
};
