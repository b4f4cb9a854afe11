import { expect, test } from 'vitest';
import { COLUMNS, pageView } from '../../src/web/page-view.js';
import { ProblemFinder } from '../../src/web/problems.js';
import { SCREENS } from '../display/screen/statuses.js';
import { createRig } from '../support/rig.js';

/** A status has all that the page needs of a snapshot, bar the plots. */
function healthy(transport = 'json') {
  const rig = createRig();
  rig.addTimer('DP-2', 60);
  rig.connect({ name: 'player', transport });
  rig.run(3000);
  return rig.status();
}

const sentences = (problems) => problems.map(({ level, subject, text }) => `${level}: ${subject} ${text}`);
const withClient = (snapshot, client) => ({
  ...snapshot,
  connections: [{ ...snapshot.connections[0], ...client }],
});
const frames = (total, janky, fps = 60) => ({
  fps,
  total,
  janky,
  byCause: { dropped: 1, appDeadlineMissed: janky },
});

test('a healthy direct client raises nothing, and does not read as having no events', () => {
  const { problems, displays, clients } = pageView(healthy('direct'));
  expect([problems, displays[0].badge]).toEqual([[], ['locked', 'good']]);
  expect(clients[0][Object.keys(COLUMNS).indexOf('Events')]).toBe('not needed');
  expect(displays[0].tiles.at(-1)).toEqual(['not needed', 'its clients time themselves']);
});

test('faults come first, and neither a frozen screen nor a fallback timer is green', () => {
  const snapshot = withClient(healthy(), { reading: false });
  const displays = [{ ...snapshot.displays[0], fallback: true, reason: 'no vblank' }];
  const view = pageView({ ...snapshot, displays, screens: SCREENS });
  expect(sentences(view.problems)).toEqual([
    'fault: DP-2 is frozen: the picture has not changed for 5 min.',
    'fault: DP-6 is unplugged: it was connected earlier.',
    'fault: DP-2 runs on a fallback timer, which drifts against the panel: no vblank.',
    'fault: player has stopped reading its events.',
    'note: DP-5 is dark: it is blanked, or no program has lit it.',
  ]);
  expect(view.displays[0].badge).toEqual(['frozen', 'fault']);
  expect(pageView({ ...snapshot, displays }).displays[0].badge).toEqual(['fallback timer', 'fault']);
});

test('new jank shows after a long good run, and passes', () => {
  const [finder, snapshot] = [new ProblemFinder(), healthy()];
  const at = (seconds, counts) =>
    sentences(finder.find({ ...withClient(snapshot, { frames: counts }), uptimeNs: seconds * 1e9 }));
  expect(at(0, frames(1e6, 100))).toEqual([]);
  expect(at(15, frames(1e6 + 900, 200))).toEqual([
    'fault: player is janky: 100 of its last 900 frames, mostly appDeadlineMissed.',
  ]);
  expect(at(30, frames(1e6 + 1800, 200))).toEqual([]);
  expect(at(31, frames(1e6 + 1800, 200, 0))).toEqual([
    'note: player has stopped drawing. It may just be idle.',
  ]);
});

test('of many clients in trouble, the first few are named', () => {
  const snapshot = healthy();
  const connections = Array.from({ length: 20 }, (_, id) => ({
    ...snapshot.connections[0],
    id,
    reading: false,
  }));
  const found = sentences(new ProblemFinder().find({ ...snapshot, connections }));
  expect([found.length, found.at(-1)]).toEqual([6, expect.stringContaining('15 more')]);
});
