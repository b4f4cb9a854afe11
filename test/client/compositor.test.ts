import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Compositor, Controller } from '../../src/client/index.js';
import { startDaemon, until } from '../support/daemon.js';
import { block } from '../support/script.js';
import { steps } from '../support/series.js';

async function setUp(callbacks, config = '') {
  const daemon = await startDaemon({ config });
  const compositor = await Compositor.connect(callbacks, { socket: daemon.socket });
  const control = await Controller.connect({ socket: daemon.socket });
  onTestFinished(() => {
    compositor.close();
    control.close();
  });
  return { daemon, compositor, control };
}

test('a frame runs commit, then composite and sample only if commit asks', async () => {
  const calls = [];
  let changed = false;
  const { compositor } = await setUp({
    onExpectedPresentHint: () => calls.push('hint'),
    configure: () => calls.push('configure'),
    commit: () => calls.push('commit') && changed,
    composite: () => void calls.push('composite'),
    sample: () => calls.push('sample'),
  });
  compositor.scheduleConfigure();
  await compositor.postMessage(() => calls.push('message'));
  compositor.scheduleFrame();
  await until(() => calls.includes('commit'));
  changed = true;
  compositor.scheduleFrame();
  await until(() => calls.includes('sample'));
  await new Promise((resolve) => compositor.postMessage(resolve, 30));
  expect(calls).toEqual(['configure', 'message', 'hint', 'commit', 'hint', 'commit', 'composite', 'sample']);
});

test('presents are classed, feed the model, and show in status and metrics', async () => {
  const frames = [];
  const { daemon, compositor, control } = await setUp({
    commit: () => true,
    composite: async (frame) => frames.push(frame) && { usedGpu: true },
  });
  const show = async (framesLate) => {
    const count = frames.length;
    compositor.scheduleFrame();
    const frame = await until(() => frames[count]);
    const presentedNs = frame.expectedPresentNs + BigInt(framesLate * frame.frameIntervalNs);
    await until(() => process.hrtime.bigint() > presentedNs);
    return compositor.reportPresent(frame, presentedNs);
  };
  await until(async () => (await control.status()).displays[0].state === 'locked');
  for (let i = 0; i < 5; i++) expect((await show(0)).causes).toEqual([]);
  expect(await show(2)).toMatchObject({ severity: 'full' });
  const status = await control.status();
  expect(status).toMatchObject({
    vsyncPhase: 'earlyGpu',
    connections: [{ name: 'compositor', frames: { total: 6, janky: 1 } }],
  });
  expect(status.displays[0].counters.presentTimesTaken).toBeGreaterThan(0);
  expect(await daemon.scrape()).toMatchObject({
    'vsyncd_client_janky_frames_total{client="compositor"}': 1,
    vsyncd_compositor_connected: 1,
  });
  await expect(Compositor.connect({}, { socket: daemon.socket })).rejects.toThrow(
    'is the compositor already',
  );
});

test('its frames go on through a restart of the daemon', async () => {
  const frames = [];
  const commit = (frame) => {
    frames.push(frame);
    compositor.scheduleFrame();
    return false;
  };
  const { daemon, compositor } = await setUp({ commit, composite() {} });
  compositor.scheduleFrame();
  await until(() => frames.length > 3);
  daemon.child.kill('SIGKILL');
  await until(() => frames.filter(({ vsyncId }) => vsyncId === 0n).length > 5);
  await startDaemon({ socket: daemon.socket });
  await until(() => !frames.at(-1).synthetic);
  const count = frames.length;
  await until(() => frames.length > count + 3);
  expect(Math.min(...steps(frames, 'expectedPresentNs'))).toBeGreaterThan(1e6);
});

test('an early wake-up request ends when its client goes', async () => {
  const { daemon, control } = await setUp({}, '[durations]\nsf = "5ms"\nearly.sf = "9ms"');
  const sfNs = async () => (await control.status()).displays[0].sources.sf.workDurationNs;
  const asker = await Controller.connect({ socket: daemon.socket });
  await asker.call('setEarlyWakeup', { active: true });
  await sleep(50);
  expect(await sfNs()).toBe(9e6);
  asker.close();
  await until(async () => (await sfNs()) === 5e6);
});

test.each(['SIGKILL', 'SIGSTOP'])(
  'after %s of the daemon, even its first frame and its messages run',
  async (signal) => {
    const calls = [];
    const { daemon, compositor } = await setUp({
      configure: () => calls.push('configure'),
      commit: ({ synthetic }) => calls.push(synthetic ? 'synthetic frame' : 'frame') && false,
    });
    daemon.child.kill(signal);
    await sleep(100);
    compositor.scheduleFrame();
    compositor.scheduleConfigure();
    await compositor.postMessage(() => calls.push('message'), 10);
    await until(() => calls.length === 3);
    expect(calls.sort()).toEqual(['configure', 'message', 'synthetic frame']);
    if (signal === 'SIGSTOP') daemon.child.kill('SIGCONT');
    else await startDaemon({ socket: daemon.socket });
    await until(() => {
      compositor.scheduleFrame();
      return calls.includes('frame');
    });
    expect(calls.filter((call) => call === 'message')).toHaveLength(1);
  },
);

test('a restart keeps its early wake-up, and a report of a frame from before resolves', async () => {
  const config = '[durations]\nsf = "5ms"\nearly.sf = "9ms"';
  const frames = [];
  const { daemon, compositor } = await setUp(
    { commit: (frame) => frames.push(frame), composite() {} },
    config,
  );
  await compositor.setEarlyWakeup(true);
  compositor.scheduleFrame();
  const before = await until(() => frames[0]);
  daemon.child.kill('SIGKILL');
  await daemon.exited;
  await startDaemon({ socket: daemon.socket, config });
  const after = await until(() => {
    compositor.scheduleFrame();
    return frames.slice(1).find(({ vsyncId }) => vsyncId !== 0n);
  });
  expect(after.expectedPresentNs - after.timestampNs).toBe(9_000_000n);
  expect(await compositor.reportPresent(before, before.expectedPresentNs)).toBeUndefined();

  const presentedNs = after.expectedPresentNs + BigInt(after.frameIntervalNs);
  await until(() => process.hrtime.bigint() > presentedNs);
  const jank = await compositor.reportPresent(after, presentedNs, undefined, {
    gpuFinishedNs: presentedNs - 1n,
  });
  expect(jank.causes).not.toEqual([]);
});

test('a frame that went stale while the process was blocked is not run', async () => {
  const frames = [];
  const { compositor } = await setUp({ commit: (frame) => frames.push(frame) && false });
  compositor.scheduleFrame();
  block(400);
  const resumedNs = process.hrtime.bigint();
  expect(Number(resumedNs - (await until(() => frames[0])).timestampNs)).toBeLessThan(100e6);
});
