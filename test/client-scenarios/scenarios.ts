// How a client behaves, as one table for both state machines: the Node library's and libvsyncd's.
//
// driver.js and driver.c each take `key=value` options and then commands, one a line, and print JSON lines.
//   rate N, next [NOT_BEFORE_NS], wake-before NS, vote MILLIHERTZ, report-last    make that call
//   display, vsync-at NS, scanline                                                make that call, and print the result
//   report-each, ask-again 0|1                                                    say what to do after each event
//   busy MS                                                                       block on every turn of the event loop
// Unless a scenario says otherwise, the display is a timer at 50 Hz, whose vsyncs are at multiples of 20 ms.
import { spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { until } from '../support/daemon.js';
import { steps } from '../support/series.js';

const PERIOD_NS = 20e6;
const REAL = { synthetic: false };
const SYNTHETIC = { synthetic: true };
const IN_TIME_NAMESPACE = ['unshare', '-Ur', '-T', '--monotonic', '1'];

/** The time of a vsync that lies about so far ahead. */
const vsyncIn = (ms) => Math.ceil((Number(process.hrtime.bigint()) + ms * 1e6) / PERIOD_NS) * PERIOD_NS;
const tell =
  (...commands) =>
  (client) =>
    client.tell(...commands);
const gets = (fields) => (client) => client.gets(fields);
const says = (kind, fields) => (client) => client.says(kind, fields);
const isListed = (fields) => (client) => client.isListed(fields);
const wishes = (client) => client.sent('setFramesWanted').map(({ params }) => params.wanted);

/** The one event is for that vsync. Only a client that the machine held up gets a later one. */
async function getsOnly(client, vsyncNs, index = 0) {
  const event = await until(() => client.events()[index]);
  expect(event.presentNs).toBeGreaterThanOrEqual(vsyncNs);
  await sleep(100);
  expect(client.events()).toHaveLength(index + 1);
  return event.presentNs === vsyncNs;
}

export const SCENARIOS = [
  {
    name: 'events lie on the grid at the rate that was set, with the durations that were given',
    options: { workDurationNs: 12e6, readyDurationNs: 1e6 },
    async run({ each }) {
      await each(tell('rate 3'));
      await each(async (client) => {
        const events = await client.next(8);
        for (const event of events) {
          expect(event).toMatchObject({ ...REAL, intervalNs: PERIOD_NS, workNs: 12e6, readyNs: 1e6 });
          expect([event.count % 3, event.presentNs % PERIOD_NS]).toEqual([0, 0]);
        }
        expect(steps(events, 'count')).toContain(3);
      });
    },
  },
  {
    name: 'a request gives exactly one event, and rate 0 drops one that is open',
    async run({ each }) {
      await each(tell('next'));
      await each((client) => getsOnly(client, 0));
      await each(tell(`next ${vsyncIn(1000)}`, 'rate 0'));
      await sleep(1200);
      await each((client) => expect(client.events()).toHaveLength(1));
    },
  },
  {
    name: 'a request for a later time gets the first vsync at or after it, and an open one takes a new time',
    options: { wakeBeforeNs: 3e6 },
    async run({ each }) {
      await each(async (client) => {
        // A busy machine may cost a try, but not all of them.
        for (let index = 0, hits = 0; hits < 2; index++) {
          expect(index).toBeLessThan(12);
          const vsyncNs = vsyncIn(200);
          const timeNs = hits === 0 ? vsyncNs : vsyncNs - PERIOD_NS + 1000;
          await client.tell(`next ${vsyncIn(60_000)}`, `next ${timeNs}`);
          if (await getsOnly(client, vsyncNs, index)) hits++;
        }
        expect(client.events().some(({ synthetic }) => synthetic)).toBe(false);
      });
    },
  },
  {
    name: 'a request for a later time stays open while the daemon is down, and across a restart',
    options: { wakeBeforeNs: 3e6 },
    async run({ each, daemon }) {
      const firstNs = vsyncIn(1000);
      await each(tell(`next ${firstNs}`));
      await daemon.kill();
      await each((client) => getsOnly(client, firstNs));
      await each(gets({ workNs: 3e6, readyNs: 0 }));
      const laterNs = vsyncIn(60_000);
      await each(tell(`next ${laterNs}`));
      await daemon.start();
      await each(says('daemon', { connected: true }));
      await each(async (client) => {
        if (client.transport !== 'direct') await client.isListed({ wakeUpNs: String(laterNs - 3e6) });
        expect(client.events()).toHaveLength(1);
      });
    },
  },
  {
    name: 'wakeBeforeNs counts back from the blanking, and can be changed whether the daemon is up or down',
    blanking: true,
    options: { wakeBeforeNs: 4e6 },
    async run({ each, daemon }) {
      await each(tell('rate 1'));
      await each(gets({ ...REAL, workNs: 4e6, readyNs: 3e6 }));
      await each(tell('wake-before 6000000'));
      await each(gets({ ...REAL, workNs: 6e6, readyNs: 3e6 }));
      await daemon.kill();
      await each(gets({ ...SYNTHETIC, workNs: 6e6, readyNs: 3e6 }));
      await each(tell('wake-before 2000000'));
      await each(gets({ ...SYNTHETIC, workNs: 2e6, readyNs: 3e6 }));
      await daemon.start();
      await each(gets({ ...REAL, workNs: 2e6, readyNs: 3e6 }));
    },
  },
  {
    name: 'a client that changes to wakeBeforeNs while the daemon is down knows the blanking',
    blanking: true,
    async run({ each, daemon }) {
      await daemon.kill();
      await each(tell('wake-before 2000000', 'rate 1'));
      await each(gets({ ...SYNTHETIC, workNs: 2e6, readyNs: 3e6 }));
    },
  },
  {
    name: 'with adaptive, reports make the wake-up later',
    options: { wakeBeforeNs: 900e6, adaptive: true },
    async run({ each }) {
      await each(tell('report-each', 'rate 1'));
      await each((client) => until(() => client.events().at(-1)?.workNs < 900e6));
      await each(isListed({ adaptive: true }));
    },
  },
  {
    name: 'it follows the mode, an override and the power state, and is told of them',
    async run({ each, daemon }) {
      await each(tell('rate 1'));
      await daemon.call('setMode', { hz: 100 });
      await each(gets({ intervalNs: 10e6 }));
      await each(says('mode', { periodNs: 10e6 }));
      await daemon.call('setFrameRateOverride', { uid: process.getuid(), hz: 25 });
      await each(gets({ intervalNs: 40e6 }));
      await daemon.call('setPowerMode', { mode: 'off' });
      await each(gets(SYNTHETIC));
      await each(says('state', { state: 'off' }));
      await each(tell('display'));
      await each(says('display', { name: 'timer-0', state: 'off', periodNs: 10e6 }));
    },
  },
  {
    name: 'on a display that is off, each client is capped at 60 events a second, and no lower',
    async run({ each, daemon }) {
      await daemon.call('setMode', { hz: 150 });
      await each(says('mode'));
      await daemon.call('setPowerMode', { mode: 'off' });
      await each(says('state', { state: 'off' }));
      for (const [rate, step] of [
        [2, 3],
        [4, 4],
      ]) {
        await each(tell(`rate ${rate}`));
        await each((client) => client.next(3));
        await each(async (client) => expect(Math.min(...steps(await client.next(20), 'count'))).toBe(step));
      }
    },
  },
  {
    name: 'injection steps it, a hold is not taken for a stopped daemon, and it runs on afterwards',
    async run({ each, daemon }) {
      await daemon.call('setVsyncInjection', { enabled: true });
      await each(tell('rate 1'));
      await each(isListed({ rate: 1 }));
      await sleep(700);
      await each((client) => expect(client.events().length).toBeLessThan(10));
      const injecting = setInterval(() => daemon.call('injectVsync'), 50);
      await each(gets({ injected: true })).finally(() => clearInterval(injecting));
      await daemon.call('setVsyncInjection', { enabled: false });
      await each(gets({ ...REAL, injected: false }));
    },
  },
  {
    name: 'a client that is blocked on every turn of its loop gets current frames, and does not starve',
    async run({ each }) {
      await each(tell('rate 1', 'busy 500'));
      await each(async (client) => {
        for (const { lateNs } of await client.next(2)) expect(lateNs).toBeLessThan(250e6);
      });
    },
  },
  {
    name: 'through kill -9 and a restart it ticks on, synthetic, and gets its rate and its vote back',
    async run({ each, daemon }) {
      await each(tell('rate 1', 'vote 24500', 'report-each'));
      await each(gets(REAL));
      await daemon.kill();
      await each(says('daemon', { connected: false }));
      await each(gets({ ...SYNTHETIC, intervalNs: PERIOD_NS }));
      await each(tell('display'));
      await each(says('display', { name: 'timer-0', state: 'stalled', periodNs: PERIOD_NS }));
      await daemon.start(40);
      await each(gets({ ...REAL, intervalNs: 25e6 }));
      await each(says('mode', { periodNs: 25e6 }));
      await each(isListed({ vote: { type: 'exactOrMultiple', hz: 24.5 } }));
    },
  },
  {
    name: 'a frame from before a restart can be reported after it, and is judged late',
    options: { jank: true },
    async run({ each, daemon }) {
      await each(tell('next'));
      await each(gets(REAL));
      await daemon.kill();
      await daemon.start();
      await each(says('daemon', { connected: true }));
      await each(tell('report-last'));
      await each(says('jank', { missed: true }));
    },
  },
  ...[
    ['at a rate', ['rate 1']],
    ['that asks for each frame', ['ask-again 1', 'next']],
  ].map(([how, commands]) => ({
    name: `a client ${how} ticks on while the daemon is stopped, and its calls return`,
    async run({ each, daemon }) {
      await each(tell('report-each', ...commands));
      await each(gets(REAL));
      daemon.signal('SIGSTOP');
      await each(async (client) => {
        const events = await client.next(20);
        expect(events.at(-1).synthetic).toBe(client.transport !== 'direct');
        await client.tell('vote 50000', 'wake-before 5000000', 'display');
        await client.says('display', { state: 'stalled' });
        await client.gets({ workNs: 5e6 });
      });
      daemon.signal('SIGCONT');
      await each(gets({ ...REAL, workNs: 5e6 }));
      await each(isListed({ vote: { hz: 50 }, workDurationNs: 5e6 }));
      await each((client) => expect(client.said('daemon')).toEqual([]));
    },
  })),
  {
    name: 'a client that waits for a display gets synthetic events until it comes, also after a restart',
    options: { display: 'virtual-0', waitForDisplay: true },
    async run({ each, daemon }) {
      await each(tell('rate 1'));
      await each(gets({ ...SYNTHETIC, intervalNs: 16_666_667 }));
      await daemon.kill();
      await daemon.start();
      await each(says('daemon', { connected: true }));
      await daemon.call('addVirtualDisplay', { hz: 40 });
      await each(says('hotplug', { display: 'virtual-0', connected: true }));
      await each(gets({ ...REAL, intervalNs: 25e6 }));
    },
  },
  {
    name: 'a client whose frames are refused is told why, ticks on, and asks less and less often',
    transports: ['tube', 'json'],
    proxy: 'refuse',
    async run({ each }) {
      await each(tell('rate 1'));
      await each(says('error', { message: expect.stringContaining('past its budget') }));
      await each(async (client) => {
        const events = await client.next(60);
        expect(events.every(({ synthetic }) => synthetic)).toBe(true);
        const seconds = (events.at(-1).presentNs - client.events()[0].presentNs) / 1e9;
        expect(client.sent('connect').length).toBeGreaterThan(1);
        expect(client.sent('connect').length).toBeLessThan(9 + 2 * seconds);
      });
    },
  },
  {
    name: 'fields that it does not know, white space and the order of keys change nothing',
    proxy: 'decoys',
    options: { wakeBeforeNs: 4e6 },
    async run({ each }) {
      await each(tell('rate 1', 'display'));
      await each(gets({ ...REAL, intervalNs: PERIOD_NS, workNs: 4e6, readyNs: 0 }));
      await each(says('display', { name: 'timer-0', periodNs: PERIOD_NS }));
    },
  },
  {
    name: 'a page of another layout is not used, and the client says so',
    transports: ['direct'],
    proxy: 'layout-2',
    mayFailToConnect: true,
    run: ({ each }) => each(says('error', { message: expect.stringContaining('layout') })),
  },
  {
    name: 'a client in another time namespace is refused, and told why',
    wrapper: IN_TIME_NAMESPACE,
    canRun: () => spawnSync(IN_TIME_NAMESPACE[0], [...IN_TIME_NAMESPACE.slice(1), 'true']).status === 0,
    mayFailToConnect: true,
    async run({ each }) {
      await each(says('error', { message: expect.stringContaining('time namespace') }));
      await each(async (client) => expect(await client.exited).toBe(1));
    },
  },
  {
    name: 'a direct client says when it starts and stops wanting frames, and not for each',
    transports: ['direct'],
    proxy: 'none',
    async run({ each }) {
      await each(async (client) => {
        const saysLast = (wanted) => until(() => wishes(client).at(-1) === wanted);
        await saysLast(false);
        await client.tell('ask-again 1', 'next');
        await saysLast(true);
        await client.next(40);
        await client.tell('ask-again 0');
        await saysLast(false);
        expect(wishes(client).length).toBeLessThan(8);
        await client.tell('rate 1');
        await saysLast(true);
        await client.tell('rate 0');
        await saysLast(false);
        const before = wishes(client).length;
        await client.tell(`vsync-at ${vsyncIn(0)}`);
        await until(() => wishes(client).length === before + 2);
        expect(wishes(client).slice(before)).toEqual([true, false]);
        expect([...client.sent('setVsyncRate'), ...client.sent('requestNextVsync')]).toEqual([]);
      });
    },
  },
  {
    name: 'the vsync at or after a time is known whether the daemon runs, is stopped or is gone',
    transports: ['direct'],
    async run({ each, daemon }) {
      await daemon.call('setFrameRateOverride', { uid: process.getuid(), hz: 10 });
      for (const change of [() => {}, () => daemon.signal('SIGSTOP'), () => daemon.kill()]) {
        await change();
        const vsyncNs = vsyncIn(-5000);
        await each(async (client) => {
          await client.tell(...[-1, 0, 1].map((offset) => `vsync-at ${vsyncNs + offset}`));
          const times = client.said('vsync-at').map(({ timeNs }) => timeNs);
          expect(times.slice(-3)).toEqual([vsyncNs, vsyncNs, vsyncNs + PERIOD_NS]);
        });
      }
    },
  },
  {
    name: 'the scanline is the share of the period that has passed since the vsync',
    transports: ['direct'],
    proxy: 'lines',
    async run({ each }) {
      await each(async (client) => {
        for (let query = 0; query < 8; query++) await client.tell('scanline');
        expect(client.said('scanline')).toHaveLength(8);
        for (const { timeNs, line, visibleLines, totalLines } of client.said('scanline')) {
          const expected = Math.floor(((timeNs % PERIOD_NS) * 1000) / PERIOD_NS);
          expect([line, visibleLines, totalLines]).toEqual([expected, 800, 1000]);
        }
      });
    },
  },
];
