import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { ConnectionError, DisplayEventReceiver, RpcError } from '../../src/client/index.js';
import { scratchFolder, startDaemon, until } from '../support/daemon.js';
import { block, runScript } from '../support/script.js';
import { steps } from '../support/series.js';
import { attach, expectOneStream } from './attach.js';

describe.each(['tube', 'json', 'direct'])('over %s', (transport) => {
  test('events lie on the grid, with the durations that were asked for, and never come 500 us early', async () => {
    const daemon = await startDaemon({ args: ['--hz', '100'] });
    const { receiver, next } = await attach(daemon, { transport, workDurationNs: 4e6, readyDurationNs: 1e6 });
    receiver.setVsyncRate(2);
    const events = await next(15);
    expect(receiver.transport).toBe(transport);
    expectOneStream(events);
    for (const event of events) {
      expect(event).toMatchObject({ frameIntervalNs: 10e6, synthetic: false, timerDisplay: true });
      expect([event.count % 2, event.expectedPresentNs % 10_000_000n]).toEqual([0, 0n]);
      expect([event.deadlineNs - event.timestampNs, event.expectedPresentNs - event.deadlineNs]).toEqual([
        4_000_000n,
        1_000_000n,
      ]);
      expect(event).toMatchObject(event.frameTimelines[event.preferredTimelineIndex]);
      expect(event.timestampNs - event.arrivedNs).toBeLessThanOrEqual(500_000n);
    }
  });

  test('a request gives exactly one event, and the latest data is for a frame to come', async () => {
    const { receiver, events, next } = await attach(await startDaemon(), { transport });
    const beforeNs = process.hrtime.bigint();
    expect((await receiver.getLatestVsyncEventData()).deadlineNs).toBeGreaterThan(beforeNs);
    receiver.requestNextVsync();
    receiver.requestNextVsync();
    await next(1);
    await sleep(150);
    expect(events).toHaveLength(1);
  });

  test('it follows the mode, the power state, an override and the pacesetter', async () => {
    const daemon = await startDaemon({ args: ['--hz', '60,50'] });
    const { receiver, control, events, latestIs } = await attach(daemon, {
      transport,
      events: ['modeChanged', 'frameRateOverride'],
    });
    receiver.setVsyncRate(1);
    const changed = once(receiver, 'modeChanged');
    await control.call('setMode', { hz: 100 });
    expect(await changed).toMatchObject([{ display: 'timer-0', periodNs: 10e6 }]);
    await latestIs({ frameIntervalNs: 10e6 });
    await control.call('setPowerMode', { mode: 'off' });
    await latestIs({ synthetic: true });
    await control.call('setPowerMode', { mode: 'on' });
    await latestIs({ synthetic: false });
    const overridden = once(receiver, 'frameRateOverride');
    await control.call('setFrameRateOverride', { uid: process.getuid(), hz: 25 });
    expect(await overridden).toMatchObject([{ overrides: [{ hz: 25 }] }]);
    await latestIs({ frameIntervalNs: 40e6 });
    await control.call('setPacesetter', { display: 'timer-1' });
    await latestIs({ frameIntervalNs: 40e6, displayId: (await control.status()).displays[1].id });
    expectOneStream(events);
  });

  test('injection steps it frame by frame, and ends with its controller', async () => {
    const daemon = await startDaemon({ args: ['--hz', '100'] });
    const { receiver, control, events, latestIs } = await attach(daemon, { transport });
    await control.call('setVsyncInjection', { enabled: true });
    receiver.setVsyncRate(1);
    await until(async () => (await control.status()).connections[0].request === 'periodic');
    events.length = 0;
    for (let step = 1; step <= 5; step++) {
      await control.call('injectVsync', {});
      await until(() => events.length === step);
    }
    expect(steps(events, 'expectedPresentNs')).toEqual(Array(4).fill(10e6));
    expect(events.every(({ injected }) => injected)).toBe(true);
    control.close();
    await latestIs({ injected: false, synthetic: false });
  });

  test('after 100 ms and more of blocking comes one current frame, not a burst', async () => {
    const daemon = await startDaemon({ args: ['--hz', '240'] });
    const { receiver, next } = await attach(daemon, { transport });
    receiver.setVsyncRate(1);
    await next(3);
    block(300);
    const resumedNs = process.hrtime.bigint();
    const events = await next(5);
    // A daemon that is starved itself may send one that is a little old; the backlog is up to 300 ms old.
    expect(Number(resumedNs - events[0].timestampNs)).toBeLessThan(100e6);
    expectOneStream(events);
  });

  test('a process that is blocked again and again still gets frames, and never an old one', async () => {
    const { receiver, events } = await attach(await startDaemon({ args: ['--hz', '240'] }), { transport });
    receiver.setVsyncRate(1);
    while (events.length < 3) {
      block(200);
      const [resumedNs, seen] = [process.hrtime.bigint(), events.length];
      await new Promise(setImmediate);
      for (const { timestampNs } of events.slice(seen))
        expect(Number(resumedNs - timestampNs)).toBeLessThan(20e6);
    }
    expectOneStream(events);
  });

  test('wakeBeforeNs, notBeforeNs and new durations hold with the daemon up, down and restarted', async () => {
    const first = await startDaemon({ args: ['--hz', '100'] });
    const { receiver, next } = await attach(first, {
      transport,
      wakeBeforeNs: 3_000_000n,
      events: ['modeChanged'],
    });
    const expectFrame = async (wakeBeforeNs, synthetic) => {
      // Times on the grids of both daemons. The second takes the place of the first.
      const vsyncNs = (process.hrtime.bigint() / 20_000_000n + 10n) * 20_000_000n;
      receiver.requestNextVsync({ notBeforeNs: vsyncNs + 60_000_000_000n });
      receiver.requestNextVsync({ notBeforeNs: vsyncNs });
      const [frame] = await next(1);
      // Only a process that was kept from running gets a later one.
      const lateNs = frame.arrivedNs - (vsyncNs - wakeBeforeNs);
      if (lateNs < 9_000_000n) expect(frame.expectedPresentNs).toBe(vsyncNs);
      expect(frame.expectedPresentNs).toBeGreaterThanOrEqual(vsyncNs);
      expect(frame).toMatchObject({ timestampNs: frame.expectedPresentNs - wakeBeforeNs, synthetic });
    };
    await expectFrame(3_000_000n, false);
    await receiver.setDurations({ wakeBeforeNs: 5e6, adaptive: true });
    await expectFrame(5_000_000n, false);

    first.child.kill('SIGKILL');
    await once(receiver, 'disconnect');
    await expect(receiver.setDurations({ wakeBeforeNs: 1, workDurationNs: 1 })).rejects.toThrow(RangeError);
    await receiver.setDurations({ wakeBeforeNs: 7_000_000n });
    await expectFrame(7_000_000n, true);
    expect(await receiver.getDisplay()).toMatchObject({ name: 'timer-0', periodNs: 10e6, state: 'stalled' });

    const changed = once(receiver, 'modeChanged');
    await startDaemon({ args: ['--hz', '50'], socket: first.socket });
    expect(await changed).toMatchObject([{ periodNs: 20e6, renderDivisor: 1 }]);
    await expectFrame(7_000_000n, false);
    expect((await receiver.getDisplay()).periodNs).toBe(20e6);
  });

  test('with waitForDisplay, events are synthetic until the display comes', async () => {
    const options = { transport, display: 'virtual-0', waitForDisplay: true, events: ['stateChanged'] };
    const { receiver, control, latestIs } = await attach(await startDaemon(), options);
    receiver.setVsyncRate(1);
    await latestIs({ synthetic: true });
    await control.call('addVirtualDisplay', { hz: 50 });
    await latestIs({ synthetic: false, frameIntervalNs: 20e6 });
    const modes = [];
    receiver.on('stateChanged', ({ powerMode }) => modes.push(powerMode));
    await control.call('setPowerMode', { display: 'virtual-0', mode: 'off' });
    await until(() => modes.includes('off'));
  });

  test('while the daemon is stopped, frames go on, calls return, and settings wait for it', async () => {
    const daemon = await startDaemon({ args: ['--hz', '100'] });
    const { receiver, control, events, next, latestIs } = await attach(daemon, { transport });
    receiver.setVsyncRate(1);
    const [frame] = await next(1);
    daemon.child.kill('SIGSTOP');
    await until(async () => (await receiver.reportFrame(events.at(-1))) === undefined);
    await receiver.setFrameRate({ type: 'atLeast', hz: 100 });
    expect((await receiver.getLatestVsyncEventData()).count).toBeGreaterThan(frame.count);
    await latestIs({ synthetic: transport !== 'direct', vsyncId: 0n });
    await next(5);
    daemon.child.kill('SIGCONT');
    await until(async () => (await control.status()).connections[0].vote?.hz === 100);
    await latestIs({ synthetic: false });
    expectOneStream(events);
  });

  test('through kill -9 and a restart it ticks on, synthetic, and gets its rate and vote back', async () => {
    const first = await startDaemon({ args: ['--hz', '100'] });
    const { receiver, events, next, latestIs } = await attach(first, { transport });
    await receiver.setFrameRate({ type: 'atLeast', hz: 100 });
    receiver.setVsyncRate(1);
    await next(5);
    const lost = once(receiver, 'disconnect');
    first.child.kill('SIGKILL');
    expect(await lost).toMatchObject([expect.any(ConnectionError)]);
    await latestIs({ synthetic: true });
    for (const event of await next(10))
      expect([event.synthetic, event.expectedPresentNs % 10_000_000n]).toEqual([true, 0n]);
    expect(await receiver.reportFrame(events.at(-1))).toBeUndefined();

    const back = once(receiver, 'reconnect');
    const second = await startDaemon({ args: ['--hz', '100'], socket: first.socket });
    await back;
    await latestIs({ synthetic: false });
    await next(5);
    expect(await receiver.reportFrame(events[0])).toHaveProperty('severity');
    expectOneStream(events);
    await until(
      async () => JSON.parse((await second.cli('status', '--json')).stdout).connections[0].vote?.hz === 100,
    );
  });

  test('reports are classed, counted, and teach an adaptive client its work duration', async () => {
    const { receiver, control, events, next } = await attach(await startDaemon(), {
      transport,
      adaptive: true,
    });
    receiver.setVsyncRate(1);
    const frames = await next(12);
    for (const frame of frames.slice(1)) {
      expect(await receiver.reportFrame(frame, { finishedNs: frame.timestampNs + 2_000_000n })).toEqual({
        causes: [],
        severity: 'none',
      });
    }
    await until(() => events.at(-1).deadlineNs - events.at(-1).timestampNs < 3_000_000n);
    const late = events.at(-1);
    expect((await receiver.reportFrame(late, { finishedNs: late.deadlineNs + 1n })).causes).toEqual([
      'appDeadlineMissed',
    ]);
    expect((await control.status()).connections[0].frames).toMatchObject({
      total: 12,
      janky: 1,
      byCause: { appDeadlineMissed: 1 },
    });
  });
});

test('the iterator yields events, and ends when the receiver closes', async () => {
  const { receiver } = await attach(await startDaemon());
  const counts = [];
  receiver.setVsyncRate(1);
  for await (const { count } of receiver) if (counts.push(count) === 3) receiver.close();
  expect(counts).toHaveLength(3);
});

test.each([0, 1])(
  'at rate %i, the iterator yields no event that went stale while its loop was busy',
  async (rate) => {
    const { receiver, next } = await attach(await startDaemon());
    const frames = receiver[Symbol.asyncIterator]();
    receiver.setVsyncRate(rate);
    receiver.requestNextVsync();
    await frames.next();
    receiver.requestNextVsync();
    await next(1);
    block(200);
    const resumedNs = process.hrtime.bigint();
    expect(Number(resumedNs - (await frames.next()).value.timestampNs)).toBeLessThan(20e6);
  },
);

test('what a listener throws is an uncaught exception, and the receiver goes on', async () => {
  const first = await startDaemon();
  const script = `
    const receiver = await vsyncd.DisplayEventReceiver.connect();
    const heard = new Set();
    process.on('uncaughtException', ({ message }) => heard.add(message));
    for (const name of ['vsync', 'disconnect', 'reconnect']) receiver.on(name, () => { throw new Error(name); });
    receiver.prependListener('vsync', ({ synthetic }) => {
      if (heard.size === 0) process.kill(${first.child.pid}, 'SIGKILL');
      if (heard.has('reconnect') && !synthetic) receiver.close();
    });
    receiver.on('close', () => console.log(...heard));
    receiver.setVsyncRate(1);`;
  const ran = runScript(first, script);
  await first.exited;
  await startDaemon({ socket: first.socket });
  expect(await ran).toMatchObject({ code: 0, stdout: 'vsync disconnect reconnect\n' });
});

test('a request that is open when the daemon dies is still answered, once', async () => {
  const daemon = await startDaemon();
  const { receiver, events, next } = await attach(daemon);
  daemon.child.kill('SIGSTOP');
  await sleep(50);
  receiver.requestNextVsync();
  daemon.child.kill('SIGKILL');
  await next(1);
  await sleep(100);
  expect(events).toMatchObject([{ synthetic: true }]);
});

test('without reconnect, the receiver closes with the daemon', async () => {
  const daemon = await startDaemon();
  const { receiver } = await attach(daemon, { reconnect: false });
  const closed = once(receiver, 'close');
  daemon.child.kill('SIGTERM');
  await closed;
  await expect(receiver.getLatestVsyncEventData()).rejects.toThrow('the connection is closed');
});

test('hotplug reaches every client', async () => {
  const { receiver, control } = await attach(await startDaemon());
  const heard = [];
  receiver.on('hotplug', ({ display, connected }) => heard.push([display, connected]));
  const { display } = await control.call('addVirtualDisplay', { hz: 30 });
  await control.call('removeVirtualDisplay', { display });
  await until(() => heard.length === 2);
  expect(heard).toEqual([
    ['virtual-0', true],
    ['virtual-0', false],
  ]);
});

test('failures name their cause', async () => {
  const socket = join(scratchFolder(), 'none.sock');
  await expect(DisplayEventReceiver.connect({ socket })).rejects.toThrow(
    `cannot reach the daemon at ${socket} (no such socket)`,
  );
  const daemon = await startDaemon();
  const refusal = await DisplayEventReceiver.connect({ socket: daemon.socket, display: 'DP-9' }).catch(
    (error) => error,
  );
  expect(refusal).toBeInstanceOf(RpcError);
  expect(refusal.message).toBe('there is no display "DP-9"; connected: timer-0');
  const { receiver } = await attach(daemon);
  expect(() => receiver.setVsyncRate(-1)).toThrow(RangeError);
  expect(() => receiver.requestNextVsync({ notBeforeNs: BigInt(Date.now()) * 1_000_000n })).toThrow(
    'over a day ahead',
  );
  expect(() => receiver.scanline()).toThrow('time queries need the direct transport');
});

test('without the addon it falls back to json, and warns if a transport was named', async () => {
  const script = `
    const receiver = await vsyncd.DisplayEventReceiver.connect({ transport: 'direct' });
    receiver.requestNextVsync();
    for await (const { frameIntervalNs } of receiver) {
      console.log(receiver.transport, frameIntervalNs);
      receiver.close();
    }`;
  expect(await runScript(await startDaemon(), script, { VSYNCD_ADDON: '/nonexistent.node' })).toMatchObject({
    code: 0,
    stdout: 'json 16666667\n',
    stderr: expect.stringContaining(
      'using the json transport in place of direct: the native addon is missing',
    ),
  });
});
