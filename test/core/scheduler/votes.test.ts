// What a vote, or the lack of one, does to the frames that clients get.
import { describe, expect, test } from 'vitest';
import { describeStatus } from '../../../src/realtime/status/describe.js';
import { createRig, schedulerSettings } from '../../support/rig.js';

const USER = { pid: 7, uid: 1000, admin: false };

function setUp(policy = '', [hz, ...otherHz] = [60]) {
  const rig = createRig({ config: `[policy]\n${policy}` });
  rig.addTimer('timer-0', hz, otherHz);
  rig.run(500);
  const connect = (options = {}) => rig.connect({ peer: USER, ...options });
  const fpsOf = (...ends) => {
    rig.run(300);
    for (const end of ends) end.take();
    rig.run(2000);
    return ends.map((end) => Math.round(end.events.length / 2));
  };
  const renderHz = () => Math.round(rig.scheduler.displays.pacesetter.renderHz);
  return { rig, connect, fpsOf, renderHz };
}

describe('pacing', () => {
  test('a vote paces its own connection, at once, and no other of its user', () => {
    const { rig, connect, fpsOf } = setUp('', [120]);
    const [film, game, plain] = [connect({ rate: 1 }), connect({ rate: 1 }), connect({ rate: 1 })];
    film.client.setVote({ type: 'exactOrMultiple', hz: 24 });
    game.client.setVote({ type: 'default', hz: 60 });
    expect(film.connection.getLatestVsyncEventData().frameIntervalNs).toBe(41_666_667);
    expect(fpsOf(film, game, plain)).toEqual([24, 60, 120]);
    expect(rig.status().connections.map((each) => Math.round(1e9 / each.frameIntervalNs))).toEqual([
      24, 60, 120,
    ]);
    film.client.setVote(undefined);
    expect(fpsOf(film, game)).toEqual([120, 60]);
  });

  test('the pace follows the mode, the pacesetter, a touch and the settings, for direct clients too', () => {
    const { rig, connect } = setUp('touch_timer = "200ms"');
    const direct = connect({ transport: 'direct' });
    const after = (change, ms = 1000) => {
      change();
      rig.run(ms);
      return direct.noticed('timing').at(-1).overrideDivisor;
    };
    const { displays } = rig.scheduler;
    rig.addTimer('timer-1', 90);
    expect([
      after(() => direct.client.setVote({ type: 'exactOrMultiple', hz: 30 })),
      after(() => displays.pacesetter.modes.setMode(75)),
      after(() => displays.pacesetter.modes.setMode(119.88)),
      after(() => displays.pacesetter.modes.policy.onTouch(), 50),
      after(() => {}),
      after(() => displays.designate('timer-1')),
      after(() => rig.scheduler.applySettings(schedulerSettings('policy.min_render_hz = 45'))),
      after(() => displays.pacesetter.modes.setRange(undefined, 90)),
    ]).toEqual([2, 1, 4, 1, 4, 3, 1, 1]);
  });

  test('a vote is judged by the measured rate where the mode is wrong', () => {
    const rig = createRig();
    rig.addSimulated({ hz: 60, trueHz: 50 });
    const end = rig.connect({ rate: 1 });
    end.client.setVote({ type: 'exact', hz: 25 });
    rig.run(5000);
    expect(end.events.at(-1).frameIntervalNs).toBeCloseTo(40e6, -4);
  });

  test("an administrator outranks the configuration, which outranks the vote; only the voter hears of the vote's rate", () => {
    const { rig, connect, fpsOf } = setUp();
    const [voter, other] = [1, 2].map(() => connect({ rate: 1, events: ['frameRateOverride'] }));
    const listed = ({ client }) =>
      describeStatus(rig.scheduler, { startedNs: 0 }, USER, 0, client).displays[0].frameRateOverrides;
    const heard = (end) => end.noticed('frameRateOverride').map(({ overrides }) => overrides[0].hz);
    voter.client.setVote({ type: 'default', hz: 30 });
    expect([listed(voter), listed(other)]).toEqual([[{ uid: 1000, hz: expect.closeTo(30) }], []]);
    rig.scheduler.applySettings(schedulerSettings('policy.overrides = [{ uid = 1000, hz = 20 }]'));
    expect(fpsOf(voter, other)).toEqual([20, 20]);
    rig.scheduler.setFrameRateOverride(1000, 15);
    expect(fpsOf(voter, other)).toEqual([15, 15]);
    expect([heard(voter), heard(other)]).toEqual([
      [expect.closeTo(30), 20, 15],
      [20, 15],
    ]);
  });
});

test("a follower leaves the pacesetter's rate only for a voter that needs it to", () => {
  const { rig, connect } = setUp('mode_switching = true');
  rig.addTimer('timer-1', 60, [30, 120]);
  const { client } = connect({ display: 'timer-1' });
  const hzWith = (hz) => {
    client.setVote({ type: 'default', hz });
    rig.run(500);
    return Math.round(rig.display('timer-1').refreshHz);
  };
  expect([hzWith(30), hzWith(120)]).toEqual([60, 120]);
});

describe('idling', () => {
  const IDLING = 'mode_switching = true\nidle_timer = "1s"';

  test.each(['json', 'direct'])('a %s voter is not idle while it takes frames', (transport) => {
    const { rig, connect, renderHz } = setUp(IDLING, [60, 30, 120]);
    const end = connect({ transport });
    const hzWhile = (taking) => {
      end.client.setFramesWanted(taking);
      if (transport === 'json') end.connection.setVsyncRate(Number(taking));
      rig.run(3000);
      return renderHz();
    };
    expect(hzWhile(true)).toBe(30);
    end.client.setVote({ type: 'exactOrMultiple', hz: 24 });
    expect([hzWhile(true), hzWhile(false), hzWhile(true)]).toEqual([120, 30, 120]);
    end.client.setProperties({ visible: false });
    expect(hzWhile(true)).toBe(30);
  });

  test('noPreference keeps the mode, but not one that idling chose', () => {
    const { rig, connect, renderHz } = setUp(IDLING, [60, 30, 120]);
    const { client } = connect();
    const hzAfter = (vote, quietMs = 0) => {
      client.setVote(vote);
      rig.run(quietMs);
      client.layer.recordUpdate({});
      rig.run(500);
      return renderHz();
    };
    const abstain = { type: 'noPreference' };
    expect([hzAfter(abstain), hzAfter({ type: 'max' }), hzAfter(abstain), hzAfter(abstain, 2000)]).toEqual([
      60, 120, 120, 60,
    ]);
  });
});

describe('content detection', () => {
  const DIVIDING = ['content_detection = true\nrender_rate_switching = true', [60]];
  const SWITCHING = ['content_detection = true\nmode_switching = true', [120, 60]];

  /** A client that draws on every vsync that it gets, but no faster than `limitHz`. */
  function drawing(policy, rates) {
    const all = setUp(policy, rates);
    const end = all.connect({ rate: 1 });
    let limitHz = 1000;
    let last = 0;
    end.onVsync = ({ vsyncId, expectedPresentNs }) => {
      const picture = Math.floor((expectedPresentNs * limitHz) / 1e9 + 0.1);
      if (picture === last) return;
      last = picture;
      all.rig.scheduler.reportFrame(end.client, { vsyncId });
    };
    /** The display's rate at each tenth of a second. */
    const play = (hz, seconds) => {
      limitHz = hz;
      return Array.from({ length: 10 * seconds }, () => {
        all.rig.run(100);
        return all.renderHz();
      });
    };
    return { ...all, end, play };
  }

  test.each([DIVIDING, SWITCHING])('a slow start or a hiccup lowers nothing: %j', (policy, rates) => {
    const { play } = drawing(policy, rates);
    const [top] = rates;
    const seen = [play(top / 2, 1.5), play(top, 3), play(top / 2, 2), play(top, 1), play(top / 2, 2)];
    expect(new Set(seen.flat())).toEqual(new Set([top]));
  });

  test.each([DIVIDING, SWITCHING])('a rate that was lowered climbs back: %j', (policy, rates) => {
    const { play } = drawing(policy, rates);
    const [top] = rates;
    play(top, 3);
    expect(play(top / 2, 5).at(-1)).toBe(top / 2);
    play(top, 4);
    expect(new Set(play(top, 20))).toEqual(new Set([top]));
  });

  test('a client that can go only a little faster is seen to', () => {
    const { play } = drawing(SWITCHING[0], [60, 50]);
    expect(play(50, 5).at(-1)).toBe(50);
    expect(play(60, 15).at(-1)).toBe(60);
  });

  test('steady content costs ever fewer mode switches, and none if it is slower than the mode', () => {
    const switches = (hz) => {
      const { play, rig } = drawing(...SWITCHING);
      play(hz, 80);
      return rig.display().counters.modeChanges;
    };
    expect([switches(60), switches(30)]).toEqual([1 + 2 * 4, 1]);
  });

  test('new content gets the full rate at once', () => {
    const { rig, play, connect } = drawing(...DIVIDING);
    expect(play(30, 3).at(-1)).toBe(30);
    const game = connect({ rate: 1 });
    game.onVsync = ({ vsyncId }) => rig.scheduler.reportFrame(game.client, { vsyncId });
    expect(new Set(play(30, 10).slice(2))).toEqual(new Set([60]));
  });

  test('noVote opts out', () => {
    const { rig, end, play } = drawing(SWITCHING[0], [90, 60, 120]);
    end.client.setVote({ type: 'noVote' });
    expect(new Set(play(30, 5))).toEqual(new Set([90]));
    expect([rig.display().rateReason, rig.status().connections[0].vote]).toEqual([
      'default',
      { type: 'noVote' },
    ]);
  });
});
