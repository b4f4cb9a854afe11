import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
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
  const display = rig.addScripted({});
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
      timesNs.map((timeNs, sequence) => ({ timeNs, sequence })),
    ).level;
  expect([judge(0, 1001, 2002), judge(0, 2000), judge(5, 5), judge()]).toEqual([
    'ok',
    'warning',
    'failure',
    'failure',
  ]);
});
