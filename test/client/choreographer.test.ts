import { expect, onTestFinished, test } from 'vitest';
import { Choreographer } from '../../src/client/index.js';
import { startDaemon } from '../support/daemon.js';
import { block, runScript } from '../support/script.js';
import { steps } from '../support/series.js';

async function setUp() {
  const daemon = await startDaemon({ args: ['--hz', '100'] });
  const choreographer = await Choreographer.connect({ socket: daemon.socket });
  onTestFinished(() => choreographer.close());
  const frame = (phase = 'commit', delayMs = 0) =>
    new Promise((resolve) =>
      choreographer.postCallback(phase, (event, skipped) => resolve({ ...event, skipped }), delayMs),
    );
  return { daemon, choreographer, frame };
}

test('phases run in order; a post to a later phase joins the frame, and one to an earlier waits', async () => {
  const { choreographer, frame } = await setUp();
  const ran = [];
  const post = (phase, name, then) =>
    choreographer.postCallback(phase, ({ count }) => {
      ran.push({ name, count });
      then?.();
    });
  post('traversal', 'traversal');
  choreographer.removeCallback(post('input', 'removed'));
  post('animation', 'animation', () => {
    post('input', 'next input');
    post('animation', 'next animation');
    post('insetsAnimation', 'insets');
  });
  post('input', 'input');
  const frames = [await frame(), await frame()];
  expect(
    frames.map(({ count }) => ran.filter((each) => each.count === count).map(({ name }) => name)),
  ).toEqual([
    ['input', 'animation', 'insets', 'traversal'],
    ['next input', 'next animation'],
  ]);
});

test('a delayed callback runs on a frame after its delay, and no vsync is asked for meanwhile', async () => {
  const { choreographer, frame } = await setUp();
  let vsyncs = 0;
  choreographer.receiver.on('vsync', () => vsyncs++);
  const postedMs = performance.now();
  await frame('animation', 120);
  expect(performance.now() - postedMs).toBeGreaterThanOrEqual(120);
  expect(vsyncs).toBe(1);
});

test.each(['inside the callback', 'between frames'])(
  'frames that pass while the process blocks %s are counted',
  async (where) => {
    const { choreographer, frame } = await setUp();
    await frame();
    const { skipped } = await new Promise((resolve) => {
      const askAndBlock = () => {
        resolve(frame('input'));
        block(200);
      };
      if (where === 'inside the callback') choreographer.postFrameCallback(askAndBlock);
      else askAndBlock();
    });
    expect(skipped).toBeGreaterThanOrEqual(10);
    expect(choreographer.skippedFrames).toBeGreaterThanOrEqual(skipped);
  },
);

test('requestAnimationFrame behaves as in a browser, and lets the process end', async () => {
  const script = `
    const { requestAnimationFrame, cancelAnimationFrame } = vsyncd;
    const log = [];
    process.on('uncaughtException', ({ message }) => log.push(message));
    process.on('exit', () => console.log(JSON.stringify(log)));
    cancelAnimationFrame(requestAnimationFrame(() => log.push('cancelled before connecting')));
    requestAnimationFrame((time) => {
      log.push({ time, now: performance.now() });
      cancelAnimationFrame(doomed);
      requestAnimationFrame((time) => log.push({ time }));
      throw new Error('thrown');
    });
    const doomed = requestAnimationFrame(() => log.push('cancelled in the frame'));
    requestAnimationFrame((time) => log.push({ time }));`;
  const { code, stdout } = await runScript(await startDaemon({ args: ['--hz', '100'] }), script);
  const [first, sameFrame, error, nextFrame, ...rest] = JSON.parse(stdout);
  expect([code, sameFrame.time, error, rest]).toEqual([0, first.time, 'thrown', []]);
  expect(first.time).toBeGreaterThan(0);
  expect(first.time).toBeLessThan(first.now + 0.5);
  const frames = (nextFrame.time - first.time) / 10;
  expect(frames).toBeCloseTo(Math.max(1, Math.round(frames)), 3);
});

test('requestAnimationFrame with no daemon fails, and says why', async () => {
  const { code, stderr } = await runScript(
    { socket: '/nonexistent/vsyncd.sock' },
    'vsyncd.requestAnimationFrame(() => {})',
  );
  expect([code, stderr]).toEqual([1, expect.stringContaining('start it with: vsyncd serve')]);
});

test('while the daemon is stopped, frames go on, synthetic', async () => {
  const { daemon, frame } = await setUp();
  const frames = [await frame()];
  daemon.child.kill('SIGSTOP');
  while (frames.filter(({ synthetic }) => synthetic).length < 5) frames.push(await frame());
  daemon.child.kill('SIGCONT');
  while (frames.at(-1).synthetic) frames.push(await frame());
  expect(Math.min(...steps(frames, 'expectedPresentNs'))).toBeGreaterThan(9e6);
});

test.each(['SIGSTOP', 'SIGKILL'])(
  'after %s of the daemon, an idle one lets its process end',
  async (signal) => {
    const daemon = await startDaemon();
    const script = `
    import { createServer } from 'node:net';
    import { rmSync } from 'node:fs';
    const choreographer = await vsyncd.Choreographer.connect();
    process.kill(${daemon.child.pid}, '${signal}');
    // In place of a killed daemon comes one that never answers the redial.
    rmSync(process.env.VSYNCD_SOCKET);
    createServer((socket) => socket.unref()).listen(process.env.VSYNCD_SOCKET).unref();
    let ranMs;
    choreographer.postFrameCallback(() => (ranMs = performance.now()), 200);
    process.on('exit', () => console.log(performance.now() - ranMs < 5000));`;
    expect(await runScript(daemon, script)).toMatchObject({ code: 0, stdout: 'true\n' });
  },
);
