import { expect, test } from 'vitest';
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
  rig.addScripted({ hz: 144 });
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
  rig.addScripted({ name: 'A', hz: 120 });
  rig.addScripted({ name: 'B', hz: 50 });
  const [any, named] = [rig.connect({ rate: 1 }), rig.connect({ rate: 1, display: 'A' })];
  rig.run(5000);
  const { id } = rig.display('A');
  rig.remove('A');
  rig.run(500);
  expect(rig.status().displays).toMatchObject([{ name: 'B', pacesetter: true }]);
  expect(any.events.at(-1)).toMatchObject({ synthetic: false, frameIntervalNs: 20e6 });
  expect(named.events.at(-1)).toMatchObject({ synthetic: true, displayId: id });
  expect(() => rig.connect({ display: 'A' })).toThrow('there is no display "A"; connected: B');

  rig.addScripted({ name: 'A', hz: 100 });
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
  rig.addScripted();
  const end = rig.connect({ rate: 1 });
  rig.run(500);
  rig.remove('HDMI-A-1');
  rig.run(500);
  expect(end.events.at(-1).synthetic).toBe(true);
  rig.addScripted();
  rig.run(500);
  expect(end.events.at(-1).synthetic).toBe(false);
  expect(end.events.length).toBeGreaterThan(87);
});

test('displays that come and go leave no timer behind', () => {
  const rig = createRig();
  rig.addScripted();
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
  const a = rig.addScripted({ name: 'A' });
  rig.addScripted({ name: 'B' });
  note();
  a.behaviour = 'off';
  rig.run(10_000);
  note();
  rig.addScripted({ name: 'C' });
  note();
  rig.scheduler.displays.designate('virtual-0');
  note();
  rig.scheduler.displays.designate(undefined);
  note();
  expect(names).toEqual(['virtual-0', 'A', 'B', 'C', 'virtual-0', 'C']);
});

test("neither a moment's darkness nor an administrator's power-off costs the pacesetter its place", () => {
  const rig = createRig();
  const a = rig.addScripted({ name: 'A' });
  rig.addScripted({ name: 'B' });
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
  const display = rig.addScripted();
  rig.connect();
  rig.run(1000);
  rig.scheduler.displays.pacesetter.setPowerMode(mode);
  const before = display.requests;
  rig.run(10_000);
  expect([rig.display().state, display.requests > before]).toEqual([state, sampled]);
});

test('a change of the HDCP level reaches every client', () => {
  const rig = createRig();
  const display = rig.addScripted();
  const end = rig.connect();
  display.info = { ...display.info, contentProtection: 'type1' };
  display.listener.onInfoChanged();
  rig.run(1);
  expect(end.notices).toEqual([
    { method: 'hdcpLevelChanged', params: { display: 'HDMI-A-1', displayId: 1, level: 'type1' } },
  ]);
  expect(rig.display().hdcpLevel).toBe('type1');
});
