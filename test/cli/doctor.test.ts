import { writeFileSync } from 'node:fs';
import { release } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { judgeAccuracy } from '../../src/cli/doctor/accuracy.js';
import { explainStatus } from '../../src/cli/doctor/status.js';
import { judgeVblanks } from '../../src/cli/doctor/vblanks.js';
import { runCli, scratchFolder, startDaemon } from '../support/daemon.js';
import { createRig } from '../support/rig.js';

async function examine(socket, config, { args = [], env = {} } = {}) {
  const folder = scratchFolder();
  const file = join(folder, 'vsyncd.toml');
  // A card that is named, so that the machine's own are left alone.
  writeFileSync(file, `device = "${folder}/card0"\n${config}`);
  const { code, stdout } = await runCli(['doctor', '--json', '--socket', socket, '--config', file, ...args], {
    env,
  });
  const { findings } = JSON.parse(stdout);
  for (const { level, fix } of findings) expect(fix === null).toBe(level === 'ok');
  return { code, of: (wanted) => findings.find(({ check }) => check === wanted) };
}

test('with a healthy daemon it checks everything, and finds no failure', async () => {
  const { code, of } = await examine((await startDaemon()).socket, 'source = "timer"');
  expect(code).toBe(0);
  expect(['addon', 'config', 'socket', 'display', 'device'].map((check) => of(check).level)).toEqual([
    'ok',
    'ok',
    'ok',
    'ok',
    'note',
  ]);
  expect(of('system').message).toContain(`Linux ${release()}`);
  expect(of('priority').message).toContain('SCHED_FIFO 10');
  expect(of('timer').message).toMatch(/lateness of 200 timers/);
  expect(of('delivery').message).toMatch(/lateness of \d+ events/);
});

test('a missing daemon, card or addon is a finding with a fix, and stops no other check', async () => {
  const socket = join(scratchFolder(), 'none');
  const noCard = await examine(socket, 'source = "drm"');
  expect([noCard.code, noCard.of('device').level]).toEqual([1, 'failure']);
  expect(noCard.of('socket').fix).toContain('vsyncd serve');
  const broken = await examine(socket, 'hz = "x"', { env: { VSYNCD_ADDON: socket } });
  expect(broken.of('addon').fix).toContain('run install');
  expect(broken.of('config').message).toContain('hz must be');
});

test('it names what makes a display stutter', () => {
  const rig = createRig();
  const display = rig.addSimulated({});
  const client = rig.connect({ rate: 1, name: 'player' });
  const complaints = (ms) => {
    rig.run(ms);
    const findings = explainStatus(rig.status(), { realtimePriority: 0 });
    return findings
      .filter(({ level }) => ['warning', 'failure'].includes(level))
      .map(({ message }) => message)
      .join('\n');
  };
  expect(complaints(1000)).toBe('');
  client.full = true;
  expect(complaints(1000)).toMatch(/"player" \(pid 1\) lost \d+ events/);
  display.randomPeriodNs = (random) => 7e6 + 14e6 * random.uniform();
  expect(complaints(3000)).toMatch(/no steady rate/);
  display.behaviour = 'silent';
  expect(complaints(3000)).toMatch(/is lit but gives no vblanks/);
});

test('vblanks are judged against the mode', () => {
  const judge = (...timesNs) =>
    judgeVblanks(
      { name: 'DP-1', periodNs: 1000 },
      timesNs.map((timeNs, sequence) => ({ timeNs, sequence, receivedNs: timeNs })),
    ).level;
  expect([judge(0, 1001, 2002), judge(0, 2000), judge(5, 5), judge()]).toEqual([
    'ok',
    'warning',
    'failure',
    'failure',
  ]);
});

const DISPLAY = { name: 'DP-1', periodNs: 10e6 };
const vblanksAt = (numbers, step = 1) =>
  numbers.map((n) => ({ timeNs: n * 10e6, sequence: n * step, receivedNs: n * 10e6 - 8e6 }));

test('a counter that steps by two is named, and so are timestamps that lie ahead', () => {
  const { level, message } = judgeVblanks(DISPLAY, vblanksAt([1, 2, 3, 5, 6], 2));
  expect(level).toBe('note');
  expect(message).toMatch(/at 100\.000 Hz.*stamped 8\.0 ms after they arrive.*grows by 2\.0/);
});

test.each([
  ['right', { errorNs: 150e3 }, 'ok', /0 of 4 events/],
  ['sure and wrong', { errorNs: 3e6 }, 'warning', /4 of 4 events.*worst 3\.0 ms/],
  ['wrong, but says so', { errorNs: 3e6, uncertaintyNs: 7e5 }, 'ok', /0 of 4 events/],
  ['too unsure to miss', { errorNs: 3e6, uncertaintyNs: 10e6 }, 'note', /0 of 4 events/],
  ['for vblanks that doctor missed', { seen: [1, 4] }, 'ok', /0 of 2 events/],
  ['synthetic', { synthetic: true }, 'warning', /none could be compared/],
])('events that are %s', (_name, { errorNs = 0, seen = [1, 2, 3, 4], ...rest }, level, words) => {
  const events = [1, 2, 3, 4].map((n) => ({
    expectedPresentNs: BigInt(n * 10e6 + errorNs),
    uncertaintyNs: 1000,
    ...rest,
  }));
  expect(judgeAccuracy(DISPLAY, 'now', { events, vblanks: vblanksAt(seen) })).toMatchObject({
    level,
    message: expect.stringMatching(words),
  });
});
