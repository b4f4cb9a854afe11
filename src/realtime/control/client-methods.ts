// What any connected program may ask.
import * as v from 'valibot';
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
import { MAX_DURATION_NS, MAX_RATE } from '../../protocol/limits.js';
import {
  type ClientMethods,
  type FrameRateVote,
  OPTIONAL_EVENTS,
  PLAIN_VOTES,
  RATE_CATEGORIES,
  RATE_VOTES,
} from '../../protocol/methods.js';
import { TRANSPORTS, VSYNC_SOURCES } from '../../protocol/vocabulary.js';
import { tickToParams } from '../../protocol/vsync-params.js';
import { clientOf, decimalNumber, type MethodTable, method, noParams, shortText } from './method.js';

const duration = v.pipe(numberIn(0, MAX_DURATION_NS), v.transform(Math.round));
const share = numberIn(0, 1);

const connectParams = table({
  name: v.optional(shortText),
  source: v.optional(choice(VSYNC_SOURCES)),
  display: v.optional(shortText),
  events: v.optional(listOf(choice(OPTIONAL_EVENTS), 8)),
  transport: v.optional(choice(TRANSPORTS)),
  workDurationNs: v.optional(duration),
  readyDurationNs: v.optional(duration),
  adaptive: v.optional(flag),
});

const reportParams = table({
  vsyncId: v.optional(decimalNumber),
  prediction: v.optional(
    table({ startNs: decimalNumber, deadlineNs: decimalNumber, expectedPresentNs: decimalNumber }),
  ),
  finishedNs: v.optional(decimalNumber),
  presentedNs: v.optional(decimalNumber),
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
    const { id, display, transport, timing } = session.connect(params);
    return { id, display: display.name, transport, timing };
  }),
  setVsyncRate: method('anyone', table({ rate: integerIn(0, MAX_RATE) }), ({ rate }, session) => {
    if (rate > 0) session.admitToEvents();
    clientOf(session).connection.setVsyncRate(rate);
  }),
  requestNextVsync: method('anyone', noParams, (_, session) => {
    session.admitToEvents();
    clientOf(session).connection.requestNextVsync();
  }),
  getLatestVsyncEventData: method('anyone', noParams, (_, session) =>
    tickToParams(clientOf(session).connection.getLatestVsyncEventData()),
  ),
  reportFrame: method('anyone', reportParams, (reported, session, { scheduler }) =>
    scheduler.reportFrame(clientOf(session), reported),
  ),
  setFrameRate: method('anyone', voteParams, (vote, session, { admission }) => {
    const client = clientOf(session);
    if (vote.type === 'none') session.release('vote');
    else session.hold('vote', () => admission.take('votes', session.peer));
    client.setVote(vote.type === 'none' ? undefined : (vote as Vote));
  }),
  setLayer: method('anyone', layerParams, (properties, session) =>
    clientOf(session).setProperties(properties),
  ),
};
