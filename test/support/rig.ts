import { parse as parseToml } from 'smol-toml';
import * as v from 'valibot';
import { limitedLog } from '../../src/base/log-limiter.js';
import { WorkQueue } from '../../src/base/work-queue.js';
import { fileSchema } from '../../src/config/file-schema.js';
import { toSettings } from '../../src/config/load.js';
import { Scheduler } from '../../src/core/scheduler/scheduler.js';
import { TimerDisplay, timerDisplayInfo } from '../../src/display/timer-display.js';
import { withConnections } from '../../src/protocol/connection-rows.js';
import { compositorPort } from '../../src/realtime/control/compositor-methods.js';
import { describeStatus } from '../../src/realtime/status/describe.js';
import { FakeClock } from './fake-clock.js';
import { SimulatedDisplay } from './simulation/simulated-display.js';

export const ROOT = { pid: 1, uid: 0, admin: true };

export const schedulerSettings = (toml) => toSettings(v.parse(fileSchema, parseToml(toml)), {}).scheduler;

/** The daemon's whole scheduler on a fake clock, with lists in place of sockets. */
export function createRig({ config = '', startNs = 100e9, leadNs = 0 } = {}) {
  const clock = new FakeClock(startNs);
  const work = new WorkQueue(clock);
  const workTimer = clock.createTimer(() => {
    while (work.runnable) work.runSlice();
  });
  const wake = work.wake.bind(work);
  work.wake = (task) => {
    wake(task);
    workTimer.armAt(clock.now());
  };
  const logs = [];
  const log = limitedLog(clock, (_level, message) => logs.push(message));
  const scheduler = new Scheduler(
    clock,
    { leadNs, headStartNs: 0, collect() {}, deliver() {} },
    work,
    schedulerSettings(config),
    log,
  );
  const add = (display) => {
    scheduler.updateDisplays([display], []);
    return display;
  };
  const status = (viewer = ROOT) =>
    withConnections(
      describeStatus(
        scheduler,
        { version: '', startedNs: startNs, realtimePriority: 0, refusals: 0 },
        viewer,
        0,
      ),
    );

  return {
    clock,
    scheduler,
    logs,
    status,
    display: (name) => status().displays.find((each) => (name ? each.name === name : each.pacesetter)),
    run: (ms) => clock.advance(ms * 1e6),
    addSimulated: (options) => add(new SimulatedDisplay(clock, options)),
    addTimer: (name, hz, otherHz = []) =>
      add(new TimerDisplay(clock, timerDisplayInfo(name, 'a test', hz, otherHz))),
    remove: (name) => scheduler.updateDisplays([], [name]),
    connect({ rate = 0, peer = ROOT, ...params } = {}) {
      const end = {
        events: [],
        notices: [],
        full: false,
        onVsync: (event) => end.events.push(event),
        onNotice: () => {},
        noticed: (method) => end.notices.filter((each) => each.method === method).map((each) => each.params),
        /** The events since the last take. */
        take: () => end.events.splice(0),
      };
      const notify = (method, params) => {
        end.notices.push({ method, params });
        end.onNotice(method, params);
      };
      end.client = scheduler.attach(peer, params, {
        sendVsync: (event) =>
          end.full ? end.connection.onEventDropped() : end.onVsync({ ...event, sentAtNs: clock.now() }),
        notify,
      });
      end.registerCompositor = (hints = false) =>
        scheduler.registerCompositor(end.client, compositorPort(notify, hints));
      end.connection = end.client.connection;
      end.connection.setVsyncRate(rate);
      return end;
    },
  };
}
