// What the one compositor may ask.
import * as v from 'valibot';
import { SECOND } from '../../base/units.js';
import { flag, integerIn, numberIn, table } from '../../config/validation.js';
import type { Compositor, CompositorPort } from '../../core/scheduler/compositor.js';
import { decimal } from '../../protocol/decimal.js';
import type { CompositorMethods } from '../../protocol/methods.js';
import type { Notify } from '../../protocol/notifications.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import type { Session } from './method.js';
import { clientOf, decimalNumber, type MethodTable, method, noParams, shortText } from './method.js';
import type { Services } from './services.js';

const MAX_DELAYED_MESSAGES = 1024;
const MAX_DELAY_NS = 86_400 * SECOND;

const wholeNumber = integerIn(0, Number.MAX_SAFE_INTEGER);
const messageParams = table({ token: wholeNumber, delayNs: v.optional(numberIn(0, MAX_DELAY_NS), 0) });
const finishParams = table({
  vsyncId: decimalNumber,
  composited: flag,
  usedGpu: v.optional(flag, false),
  finishedNs: v.optional(decimalNumber),
  dirtyArea: v.optional(numberIn(0, 1)),
});
const answerParams = table({ display: shortText, modeId: wholeNumber, applied: flag });

function compositorOf(session: Session, { scheduler: { compositor } }: Services): Compositor {
  if (compositor !== undefined && compositor.client === session.client) return compositor;
  throw new RpcError(ErrorCode.wrongState, 'call registerCompositor first');
}

export function compositorPort(notify: Notify, wantsHints: boolean): CompositorPort {
  return {
    sendFrame: (frame) =>
      notify('frame', {
        ...frame,
        vsyncId: decimal(frame.vsyncId),
        timestampNs: decimal(frame.timestampNs),
        expectedPresentNs: decimal(frame.expectedPresentNs),
        earliestPresentNs: frame.earliestPresentNs === undefined ? null : decimal(frame.earliestPresentNs),
        followers: frame.followers.map(({ display, expectedPresentNs }) => ({
          display,
          expectedPresentNs: decimal(expectedPresentNs),
        })),
      }),
    sendExpectedPresentHint: (timeNs, frameIntervalNs) => {
      if (wantsHints) notify('expectedPresentHint', { expectedPresentNs: decimal(timeNs), frameIntervalNs });
    },
    sendConfigure: () => notify('configure', {}),
    sendMessage: (token) => notify('message', { token }),
    offerMode: (display, mode) => notify('modeOffered', { ...display, mode }),
  };
}

export const compositorMethods: MethodTable<CompositorMethods> = {
  registerCompositor: method(
    'administrator',
    table({ expectedPresentHints: v.optional(flag, false) }),
    (params, session, { scheduler }) =>
      scheduler.registerCompositor(
        clientOf(session),
        compositorPort(session.notify, params.expectedPresentHints),
      ),
  ),
  scheduleFrame: method('administrator', noParams, (_, session, services) =>
    compositorOf(session, services).queue.scheduleFrame(),
  ),
  scheduleConfigure: method('administrator', noParams, (_, session, services) =>
    compositorOf(session, services).queue.scheduleConfigure(),
  ),
  postMessage: method('administrator', messageParams, ({ token, delayNs }, session, services) => {
    const { queue } = compositorOf(session, services);
    if (delayNs > 0 && queue.delayedCount >= MAX_DELAYED_MESSAGES) {
      throw new RpcError(ErrorCode.limitExceeded, `${MAX_DELAYED_MESSAGES} messages are waiting already`);
    }
    queue.postMessage(token, delayNs);
  }),
  finishFrame: method(
    'administrator',
    finishParams,
    ({ vsyncId, composited, usedGpu, finishedNs, dirtyArea }, session, services) =>
      compositorOf(session, services).finishFrame(
        vsyncId,
        composited,
        usedGpu,
        finishedNs ?? services.looper.now(),
        dirtyArea,
      ),
  ),
  answerModeOffer: method(
    'administrator',
    answerParams,
    ({ display, modeId, applied }, session, services) => {
      compositorOf(session, services);
      services.scheduler.displays.find(display).modes.answerOffer(modeId, applied);
    },
  ),
};
