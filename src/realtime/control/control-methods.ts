// What needs no `connect`: looking at the daemon, and steering it.
import * as v from 'valibot';
import { choice, flag, hertz, integerIn, listOf, MAX_UID, table } from '../../config/validation.js';
import { MAX_DISPLAY_RATES, MAX_RECORDINGS_PER_UID } from '../../protocol/limits.js';
import type { ControlMethods } from '../../protocol/methods.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import type { Status } from '../../protocol/status.js';
import { POWER_MODES } from '../../protocol/vocabulary.js';
import { startRecording } from '../observers/recorder.js';
import { startTrace } from '../observers/tracer.js';
import { describeStatus } from '../status/describe.js';
import { Deferred } from './deferred.js';
import { type MethodTable, method, noParams, shortText } from './method.js';

const display = v.optional(shortText);
const onDisplay = table({ display });
const statusParams = table({ afterConnection: v.optional(integerIn(0, Number.MAX_SAFE_INTEGER), 0) });
const overrideParams = table({
  uid: integerIn(0, MAX_UID),
  hz: v.lazy((input) => (input === 0 ? v.number() : hertz)),
});
const rangeParams = table({ display, minHz: v.optional(hertz), maxHz: v.optional(hertz) });
const virtualParams = table({ hz: hertz, otherHz: v.optional(listOf(hertz, MAX_DISPLAY_RATES)) });

export const controlMethods: MethodTable<ControlMethods> = {
  status: method('anyone', statusParams, ({ afterConnection }, session, services) => {
    const { scheduler, facts, reporter } = services;
    const { tasks } = session.admitted;
    return new Deferred<Status>((settle) =>
      reporter.whenMeasured(tasks, () => {
        const status = describeStatus(scheduler, facts, session.peer, afterConnection, session.client);
        services.sendErrand({ method: 'status', status }, tasks, settle);
      }),
    );
  }),
  reload: method(
    'administrator',
    noParams,
    (_, { admitted }, services) =>
      new Deferred<{ message: string }>((settle) =>
        services.sendErrand({ method: 'reload' }, admitted.tasks, settle),
      ),
  ),
  recordVblanks: method('anyone', onDisplay, (params, session, { scheduler }) => {
    const recorded = scheduler.displays.find(params.display);
    session.hold('recording', () => {
      const giveBack = session.admitted.account.take(
        `recordings of ${recorded.name}`,
        MAX_RECORDINGS_PER_UID,
      );
      const stop = startRecording(scheduler, recorded, session.notify);
      return () => {
        stop();
        giveBack();
      };
    });
    const { name, source, mode } = recorded.info;
    return { display: name, source, nominalPeriodNs: mode.periodNs, blankingNs: mode.blankingNs };
  }),
  trace: method('administrator', noParams, (_, session, { scheduler }) =>
    session.hold('trace', () => startTrace(scheduler, session)),
  ),

  setMode: method('administrator', table({ display, hz: hertz }), (params, _, { scheduler }) => ({
    outcome: scheduler.displays.find(params.display).modes.setMode(params.hz),
  })),
  setPowerMode: method(
    'administrator',
    table({ display, mode: choice(POWER_MODES) }),
    (params, _, { scheduler }) => scheduler.displays.find(params.display).setPowerMode(params.mode),
  ),
  setFrameRateOverride: method('administrator', overrideParams, ({ uid, hz }, _, { scheduler }) =>
    scheduler.setFrameRateOverride(uid, hz),
  ),
  setRefreshRateRange: method('administrator', rangeParams, (params, _, { scheduler }) =>
    scheduler.displays.find(params.display).modes.setRange(params.minHz, params.maxHz),
  ),
  setPacesetter: method('administrator', onDisplay, (params, _, { scheduler }) =>
    scheduler.displays.designate(params.display),
  ),
  addVirtualDisplay: method('administrator', virtualParams, ({ hz, otherHz }, _, { sources }) => ({
    display: sources.addVirtual(hz, otherHz),
  })),
  removeVirtualDisplay: method('administrator', table({ display: shortText }), (params, _, { sources }) =>
    sources.removeVirtual(params.display),
  ),
  notifyTouch: method('administrator', noParams, (_params, _, { scheduler }) => {
    for (const { modes } of scheduler.displays.connected) modes.policy.onTouch();
  }),

  setEarlyWakeup: method('administrator', table({ active: flag }), ({ active }, session, { scheduler }) => {
    const { modulator } = scheduler;
    if (active) {
      session.hold('early wake-up', () => {
        scheduler.setPhase(modulator.startEarly(session));
        return () => scheduler.setPhase(modulator.dropToken(session));
      });
    } else {
      scheduler.setPhase(modulator.endEarly(session));
      session.release('early wake-up');
    }
  }),
  setVsyncInjection: method(
    'administrator',
    table({ display, enabled: flag }),
    (params, session, { scheduler }) => {
      const target = scheduler.displays.find(params.display);
      const name = `injection on ${target.name}`;
      session.release(name);
      if (target.events.injecting)
        throw new RpcError(ErrorCode.wrongState, `another socket holds the ${name}`);
      if (!params.enabled) return;
      session.hold(name, () => {
        target.setInjecting(true);
        return () => target.setInjecting(false);
      });
    },
  ),
  injectVsync: method('administrator', onDisplay, (params, _, { scheduler }) => {
    const { events, schedule } = scheduler.displays.find(params.display);
    if (!events.injecting) throw new RpcError(ErrorCode.wrongState, 'call setVsyncInjection first');
    schedule.dispatch.step();
  }),
};
