import { expect, test } from 'vitest';
import { timerMode } from '../../src/core/timing/display.js';
import { DisplaySources } from '../../src/realtime/displays/display-sources.js';
import { createRig } from '../support/rig.js';

const NO_CARDS = {
  cards: [],
  hasVblank: false,
  connectionErrors: [],
  problems: ['there is no /dev/dri'],
};

function connector(name, hz, source = 'drm') {
  const mode = timerMode(hz);
  return {
    name,
    source,
    reason: source === 'drm' ? 'vblank' : 'EOPNOTSUPP',
    device: '/dev/dri/card1',
    mode,
    modes: [mode],
  };
}

/** A card that is not open, so its displays are off and no system call is made. */
const cardWith = (...names) => ({
  ...NO_CARDS,
  cards: [
    {
      fd: undefined,
      displays: names.map((name) => ({ info: connector(name, 60), active: false })),
    },
  ],
});

const cardWithoutVblank = (hz) => ({
  ...NO_CARDS,
  cards: [{ displays: [{ info: { ...connector('DP-1', hz, 'timer'), fallback: true }, active: true }] }],
});

function setUp(snapshot, settings = {}, replay = undefined) {
  const rig = createRig();
  const sources = new DisplaySources(
    rig.clock,
    rig.scheduler,
    { source: 'auto', hz: [60], otherHz: [], virtualHz: [], ...settings },
    () => {},
  );
  sources.start(snapshot, replay);
  const end = rig.connect({ rate: 1, events: ['modeChanged'] });
  rig.run(1000);
  return { rig, sources, end, names: () => rig.status().displays.map(({ name }) => name) };
}

test('auto falls back to a timer and says why, until a card appears; an unplugged display is not replaced', () => {
  const { rig, sources, end, names } = setUp(NO_CARDS, { virtualHz: [30] });
  expect(rig.display()).toMatchObject({
    name: 'timer-0',
    source: 'timer',
    fallback: true,
    reason: 'there is no /dev/dri',
  });
  expect(end.events.at(-1)).toMatchObject({ timerDisplay: true, synthetic: false });
  sources.updateDrm(cardWith('DP-1'));
  expect([names(), rig.display().name]).toEqual([['virtual-0', 'DP-1'], 'DP-1']);
  sources.updateDrm(NO_CARDS);
  expect(names()).toEqual(['virtual-0']);
});

test('drm never falls back', () => {
  const { end, names } = setUp(cardWithoutVblank(75), { source: 'drm' });
  expect([names(), end.events.at(-1).synthetic]).toEqual([[], true]);
});

test("a driver with no vblank gets a timer at the mode's rate, to 1 ns, labelled as such", () => {
  const { rig, sources, end } = setUp(cardWithoutVblank(75));
  expect(rig.display()).toMatchObject({
    name: 'DP-1',
    source: 'timer',
    fallback: true,
    reason: 'EOPNOTSUPP',
  });
  expect(end.events.at(-1)).toMatchObject({
    timerDisplay: true,
    synthetic: false,
    frameIntervalNs: 13_333_333,
  });
  expect(() => rig.scheduler.displays.pacesetter.modes.setMode(120)).toThrow('has no 120 Hz mode');
  sources.updateDrm(cardWithoutVblank(50));
  rig.run(1000);
  expect([end.events.at(-1).frameIntervalNs, end.notices.map(({ method }) => method)]).toEqual([
    20e6,
    ['modeChanged'],
  ]);
});

test('a connection error is told once', () => {
  const { rig, sources, end } = setUp(cardWith('DP-1'));
  for (let i = 0; i < 2; i++)
    sources.updateDrm({ ...cardWith('DP-1'), connectionErrors: [{ name: 'DP-1', message: 'bad link' }] });
  rig.run(1);
  expect(end.noticed('connectionError')).toEqual([{ display: 'DP-1', message: 'bad link' }]);
});

test('virtual displays are bounded, and only they can be removed', () => {
  const { sources } = setUp(NO_CARDS);
  for (let i = 0; i < 16; i++) sources.addVirtual(60);
  expect(() => sources.addVirtual(60)).toThrow('16 virtual displays already');
  sources.removeVirtual('virtual-3');
  expect(sources.addVirtual(60)).toBe('virtual-3');
  expect(() => sources.removeVirtual('timer-0')).toThrow('there is no virtual display "timer-0"');
});

test('a replay has the recorded rate, lap after lap', () => {
  const sequences = Float64Array.from({ length: 100 }, (_, i) => i + Number(i > 50));
  const trace = {
    name: 'crtc 0',
    nominalPeriodNs: 1e9 / 60,
    sequences,
    timesNs: sequences.map((each) => (each * 1e9) / 59.94),
  };
  const { rig } = setUp(undefined, { replay: '/somewhere/panel.txt' }, [trace]);
  rig.run(60_000);
  expect(rig.display()).toMatchObject({
    state: 'locked',
    reason: 'it replays crtc 0 of panel.txt',
    counters: { samplesRejected: 0 },
  });
  expect(rig.display().refreshHz).toBeCloseTo(59.94, 4);
});
