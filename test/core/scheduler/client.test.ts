import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createRig } from '../../support/rig.js';

const MS = 1e6;

function setUp() {
  const rig = createRig();
  const display = rig.addSimulated({ hz: 100, blankingNs: 2 * MS });
  rig.run(1000);
  return { rig, display };
}

/** The work and ready durations of a client's newest event, in ms. */
function durationsMs(end) {
  const { timestampNs, deadlineNs, expectedPresentNs } = end.events.at(-1);
  return [(deadlineNs - timestampNs) / MS, (expectedPresentNs - deadlineNs) / MS];
}

test('wakeBeforeNs counts back from the start of blanking, through a change of mode and of display', () => {
  const { rig, display } = setUp();
  const end = rig.connect({ rate: 1, wakeBeforeNs: 3 * MS });
  const direct = rig.connect({ transport: 'direct', wakeBeforeNs: 3 * MS });
  const seen = [
    () => {},
    () => display.setInfo({ mode: { ...display.info.mode, id: 1, blankingNs: 5 * MS } }),
    () => {
      rig.addTimer('timer-0', 60);
      rig.scheduler.displays.designate('timer-0');
    },
  ].map((change) => {
    change();
    rig.run(500);
    const timing = direct.noticed('timing').at(-1) ?? direct.client.timing;
    expect([timing.workDurationNs / MS, timing.readyDurationNs / MS]).toEqual(durationsMs(end));
    return durationsMs(end);
  });
  expect(seen).toEqual([
    [3, 2],
    [3, 5],
    [3, 0],
  ]);
});

test('adaptive shortens wakeBeforeNs, and new durations replace all that was set or learned', () => {
  const { rig } = setUp();
  const end = rig.connect({ rate: 1, wakeBeforeNs: 7 * MS, adaptive: true });
  end.onVsync = (event) => {
    end.events.push(event);
    rig.scheduler.reportFrame(end.client, {
      vsyncId: event.vsyncId,
      finishedNs: event.timestampNs + 0.9 * MS,
    });
  };
  rig.run(1000);
  expect(durationsMs(end)).toEqual([1.5, 2]);
  end.client.setDurations({ workDurationNs: 4 * MS });
  rig.run(1000);
  expect(durationsMs(end)).toEqual([4, 9]);
});

test.each([0, 1, 3])(
  'adaptive leaves room for a driver that needs a flip %d ms before the deadline',
  (leadMs) => {
    const { rig } = setUp();
    const end = rig.connect({ rate: 2, wakeBeforeNs: 9 * MS, adaptive: true });
    const missed = [];
    end.onVsync = (event) => {
      end.events.push(event);
      const finishedNs = event.timestampNs + 0.9 * MS;
      missed.push(finishedNs > event.deadlineNs - leadMs * MS);
      const presentedNs = event.expectedPresentNs + (missed.at(-1) ? 10 * MS : 0);
      rig.scheduler.reportFrame(end.client, { vsyncId: event.vsyncId, finishedNs, presentedNs });
    };
    rig.run(120_000);
    expect(missed.filter(Boolean).length / missed.length).toBeLessThan(0.01);
    expect(durationsMs(end)[0]).toBeLessThan(2 * (0.9 + leadMs) + 1);
  },
);

test('notBeforeNs gives the first vsync at or after it, and the last request holds', () => {
  const time = fc.oneof(
    fc.integer({ min: 0, max: 200 * MS }),
    fc.nat(20).map((frames) => frames * 10 * MS),
  );
  fc.assert(
    fc.property(fc.array(fc.array(time, { minLength: 1, maxLength: 2 }), { maxLength: 4 }), (rounds) => {
      const rig = createRig();
      rig.addTimer('timer-0', 100);
      rig.run(100);
      const end = rig.connect({ wakeBeforeNs: 2 * MS });
      for (const aheadNs of rounds) {
        const nowNs = rig.clock.now();
        for (const each of aheadNs) end.connection.requestNextVsync(nowNs + each);
        while (end.events.length === 0) rig.run(10);
        const expectedNs = nowNs + Math.max(1, Math.ceil(aheadNs.at(-1) / (10 * MS))) * 10 * MS;
        expect(end.take()).toMatchObject([{ expectedPresentNs: expectedNs, sentAtNs: expectedNs - 2 * MS }]);
      }
    }),
    { seed: 1, numRuns: 60 },
  );
});
