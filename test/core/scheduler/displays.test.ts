import { expect, test } from 'vitest';
import { TimerDisplay, timerDisplayInfo } from '../../../src/display/timer-display.js';
import { createRig } from '../../support/rig.js';
import { steps } from '../../support/series.js';

const hotplugs = (end) =>
  end.noticed('hotplug').map(({ display, connected }) => `${connected ? '+' : '-'}${display}`);

test('with no display, vsyncs are synthetic until one comes', () => {
  const rig = createRig();
  const end = rig.connect({ rate: 1 });
  rig.run(100);
  expect(rig.status().displays).toEqual([]);
  expect(end.events.map(({ synthetic }) => synthetic)).toEqual(Array(6).fill(true));
  rig.addSimulated({ hz: 144 });
  rig.run(200);
  expect(end.events.at(-1)).toMatchObject({
    synthetic: false,
    timerDisplay: false,
    frameIntervalNs: 6_944_444,
  });
  expect(hotplugs(end)).toEqual(['+HDMI-A-1']);
  expect(Math.min(...steps(end.events, 'count'))).toBeGreaterThan(0);
});

test('when the pacesetter goes, the next is promoted; its own followers tick on until it is back', () => {
  const rig = createRig();
  rig.addSimulated({ name: 'A', hz: 120 });
  rig.addSimulated({ name: 'B', hz: 50 });
  const [any, named] = [rig.connect({ rate: 1 }), rig.connect({ rate: 1, display: 'A' })];
  rig.run(5000);
  const { id } = rig.display('A');
  rig.remove('A');
  rig.run(500);
  expect(rig.status().displays).toMatchObject([{ name: 'B', pacesetter: true }]);
  expect(any.events.at(-1)).toMatchObject({ synthetic: false, frameIntervalNs: 20e6 });
  expect(named.events.at(-1)).toMatchObject({ synthetic: true, displayId: id });
  expect(() => rig.connect({ display: 'A' })).toThrow('there is no display "A"; connected: B');

  rig.addSimulated({ name: 'A', hz: 100 });
  rig.run(500);
  expect(named.events.at(-1)).toMatchObject({ synthetic: false, displayId: id, frameIntervalNs: 10e6 });
  expect(rig.display().name).toBe('B');
  for (const end of [any, named]) {
    expect(hotplugs(end)).toEqual(['-A', '+A']);
    expect(Math.min(...steps(end.events, 'count'))).toBeGreaterThan(0);
    expect(Math.max(...steps(end.events, 'sentAtNs'))).toBeLessThan(60e6);
  }
});

test('the only display is unplugged and comes back', () => {
  const rig = createRig();
  rig.addSimulated();
  const end = rig.connect({ rate: 1 });
  rig.run(500);
  rig.remove('HDMI-A-1');
  rig.run(500);
  expect(end.events.at(-1).synthetic).toBe(true);
  rig.addSimulated();
  rig.run(500);
  expect(end.events.at(-1).synthetic).toBe(false);
  expect(end.events.length).toBeGreaterThan(87);
});

test('displays that come and go leave no timer behind', () => {
  const rig = createRig();
  rig.addSimulated();
  const timers = rig.clock.timers.size;
  for (let i = 0; i < 20; i++) {
    rig.addTimer(`virtual-${i}`, 60);
    const { client } = rig.connect({ rate: 1, display: `virtual-${i}` });
    rig.run(100);
    rig.remove(`virtual-${i}`);
    rig.scheduler.detach(client);
  }
  expect(rig.clock.timers.size).toBe(timers);
});

test('the pacesetter is the one asked for, else a real one, else a lit one', () => {
  const rig = createRig({ config: 'displays.pacesetter = "C"' });
  const names = [];
  const note = () => names.push(rig.display().name);
  rig.addTimer('virtual-0', 60);
  note();
  const a = rig.addSimulated({ name: 'A' });
  rig.addSimulated({ name: 'B' });
  note();
  a.behaviour = 'off';
  rig.run(10_000);
  note();
  rig.addSimulated({ name: 'C' });
  note();
  rig.scheduler.displays.designate('virtual-0');
  note();
  rig.scheduler.displays.designate(undefined);
  note();
  expect(names).toEqual(['virtual-0', 'A', 'B', 'C', 'virtual-0', 'C']);
});

test("neither a moment's darkness nor an administrator's power-off costs the pacesetter its place", () => {
  const rig = createRig();
  const a = rig.addSimulated({ name: 'A' });
  rig.addSimulated({ name: 'B' });
  rig.connect();
  rig.run(5000);
  a.behaviour = 'off';
  rig.run(1000);
  a.behaviour = 'on';
  rig.run(5000);
  rig.scheduler.displays.pacesetter.setPowerMode('off');
  rig.run(5000);
  expect(rig.display().name).toBe('A');
});

test.each([
  ['doze', 'locked', true],
  ['dozeSuspend', 'locked', false],
  ['off', 'off', false],
])('in %s the display is %s, and is sampled: %s', (mode, state, sampled) => {
  const rig = createRig();
  const display = rig.addSimulated();
  rig.connect();
  rig.run(1000);
  rig.scheduler.displays.pacesetter.setPowerMode(mode);
  const before = display.requests;
  rig.run(10_000);
  expect([rig.display().state, display.requests > before]).toEqual([state, sampled]);
});

test('a change of the HDCP level reaches every client', () => {
  const rig = createRig();
  const display = rig.addSimulated();
  const end = rig.connect();
  display.info = { ...display.info, contentProtection: 'type1' };
  display.listener.onInfoChanged();
  rig.run(1);
  expect(end.notices).toEqual([
    { method: 'hdcpLevelChanged', params: { display: 'HDMI-A-1', displayId: 1, level: 'type1' } },
  ]);
  expect(rig.display().hdcpLevel).toBe('type1');
});

test('real vblanks outrank a fallback timer, and win their place back after a blank', () => {
  const rig = createRig();
  const info = {
    ...timerDisplayInfo('DVI-I-1', 'no vblanks', 60, []),
    device: '/dev/dri/card0',
    fallback: true,
  };
  rig.scheduler.updateDisplays([new TimerDisplay(rig.clock, info)], []);
  const real = rig.addSimulated();
  const names = [true, false, true].map((lit) => {
    real.setLit(lit);
    rig.run(3000);
    return rig.display().name;
  });
  expect(names).toEqual(['HDMI-A-1', 'DVI-I-1', 'HDMI-A-1']);
});

test('a display that turns to a timer loses its place, and its events say so', () => {
  const rig = createRig();
  const first = rig.addSimulated({ name: 'A' });
  rig.addSimulated({ name: 'B' });
  const end = rig.connect({ rate: 1, display: 'A' });
  rig.run(1000);
  first.setInfo({ source: 'timer', fallback: true });
  rig.run(3000);
  expect(rig.display().name).toBe('B');
  expect(end.events.at(-1)).toMatchObject({ timerDisplay: true, uncertaintyNs: 16_666_667 });
});

test('a headset is the pacesetter only while it is asked for', () => {
  const rig = createRig();
  rig.addSimulated({ name: 'DP-1', hz: 90, info: { headset: true } });
  const end = rig.connect({ rate: 1 });
  const synthetic = [undefined, 'DP-1', undefined].map((name) => {
    rig.scheduler.displays.designate(name);
    rig.run(500);
    return end.events.at(-1).synthetic;
  });
  expect(synthetic).toEqual([true, false, true]);
});

test('a client that waits for its display ticks synthetically until it comes, beside other displays too', () => {
  const rig = createRig();
  rig.addSimulated({ name: 'eDP-1', hz: 120 });
  const timers = rig.clock.timers.size;
  const [tv, other] = ['HDMI-A-1', 'DP-9'].map((display) =>
    rig.connect({ rate: 1, display, waitForDisplay: true }),
  );
  rig.run(1000);
  expect(rig.clock.timers.size).toBe(timers);
  expect(tv.events.map(({ synthetic }) => synthetic)).toEqual(Array(60).fill(true));
  rig.addSimulated({ hz: 50 });
  rig.run(500);
  expect(tv.events.at(-1)).toMatchObject({ synthetic: false, frameIntervalNs: 20e6 });
  expect(Math.min(...steps(tv.events, 'count'))).toBeGreaterThan(0);
  expect(other.events.at(-1).synthetic).toBe(true);
});

test('subscribers hear of each change of state and of power mode', () => {
  const rig = createRig();
  const display = rig.addSimulated();
  rig.run(1000);
  const [end, other] = [rig.connect({ events: ['stateChanged'] }), rig.connect()];
  for (const change of [
    () => display.setLit(false),
    () => display.setLit(true),
    () => rig.scheduler.displays.pacesetter.setPowerMode('doze'),
  ]) {
    change();
    rig.run(1000);
  }
  expect(end.noticed('stateChanged').map(({ state, powerMode }) => `${state} ${powerMode}`)).toEqual([
    'off on',
    'acquiring on',
    'locked on',
    'locked doze',
  ]);
  expect(other.notices).toEqual([]);
});
