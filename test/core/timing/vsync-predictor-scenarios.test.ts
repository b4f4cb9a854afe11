import { describe, expect, test } from 'vitest';
import { MS, SECOND, US } from '../../../src/base/units.js';
import { count, quantile, SimulatedDisplay } from './model/simulated-display.js';

const SEEDS = Array.from({ length: 12 }, (_, i) => i + 1);
const TEN_YEARS_NS = 10 * 365 * 86_400 * SECOND;

/** Runs a scenario on each seed. The display has 20 us of jitter unless `fields` says otherwise. */
function scenario(name, fields, body) {
  test(name, () => {
    for (const seed of SEEDS) body(new SimulatedDisplay({ jitterNs: 20 * US, seed, ...fields }));
  });
}

function expectLocked({ states, errorsNs }, p99Ns) {
  expect(count(states, 'locked')).toBe(states.length);
  expect(quantile(errorsNs, 0.99)).toBeLessThan(p99Ns);
}

describe.each([
  { source: 'with a counter', counted: true },
  { source: 'without a counter', counted: false },
])('$source', ({ counted }) => {
  for (const hz of [1, 24, 59.94, 144, 240, 1000]) {
    scenario(`exact samples at ${hz} Hz lock on the sixth`, { hz, counted, jitterNs: 0 }, (display) => {
      expect(display.run(6).states.indexOf('locked')).toBe(5);
      const steady = display.run(500);
      expectLocked(steady, 10);
      expect(count(steady.verdicts, 'accepted')).toBe(500);
    });

    scenario(`jitter at ${hz} Hz is averaged away`, { hz, counted }, (display) => {
      display.run(200);
      expectLocked(display.run(1500), 20 * US);
      expect(display.predictor.jitterNs / (20 * US)).toBeCloseTo(1, 0.3);
    });
  }

  scenario(
    'ten years of uptime',
    { counted, jitterNs: 0, uptimeNs: TEN_YEARS_NS, periodNs: 16_665_601 },
    (display) => {
      display.run(6);
      expectLocked(display.run(300), 100);
      expectLocked(display.probeEvery(500 * MS).run(3000), 100);
      expect(Math.abs(display.predictor.periodNs - 16_665_601)).toBeLessThan(1);
    },
  );

  scenario('half a millisecond of jitter', { counted, jitterNs: 500 * US }, (display) => {
    display.run(150);
    expectLocked(display.run(2000), 300 * US);
  });

  for (const nominalHz of [60.06, 59.94, 30, 90, ...(counted ? [120] : [])]) {
    scenario(`a nominal ${nominalHz} Hz loses to a real 60`, { counted, nominalHz }, (display) => {
      display.run(30);
      expect(display.periodError).toBeLessThan(200e-6);
      expectLocked(display.run(500), 30 * US);
    });
  }

  for (const share of [0.02, 0.15]) {
    scenario(`${share * 100}% of samples up to 3 ms late`, { counted }, (display) => {
      display.lateNs = () => (display.random.uniform() < share ? 3 * MS * display.random.uniform() : 0);
      display.run(200);
      expectLocked(display.run(2000), 25 * US);
    });
  }

  for (const lateNs of [200 * US, 5 * MS, 11 * MS]) {
    scenario(`one sample ${lateNs / US} us late changes nothing`, { counted }, (display) => {
      display.run(200);
      display.lateNs = () => lateNs;
      const late = display.run(1);
      expect(late.verdicts).toEqual(['outlier']);
      expect(display.predictor.needsMoreSamples).toBe(true);
      display.lateNs = () => 0;
      expectLocked(late, 20 * US);
      expectLocked(display.run(100), 20 * US);
    });
  }

  for (const jitterNs of [0, 20 * US]) {
    const fields = { counted, jitterNs };
    const jitter = `${jitterNs / US} us of jitter`;

    for (const jumpNs of [400 * US, -3 * MS, SECOND / 120, 7 * SECOND + 5 * MS]) {
      scenario(`a phase jump of ${Math.round(jumpNs / US)} us, ${jitter}`, fields, (display) => {
        display.run(300);
        display.vsyncNs += jumpNs;
        display.run(4);
        expectLocked(display.run(200), 10 + 3 * jitterNs);
        expect(display.periodError).toBeLessThan(50e-6);
      });
    }

    for (const [hz, newHz] of [
      [60, 90],
      [60, 120],
      [144, 60],
      [60, 50],
      [60, 60.32],
      [60, 59.94],
      [24, 144],
    ]) {
      scenario(`an unannounced switch from ${hz} to ${newHz} Hz, ${jitter}`, { ...fields, hz }, (display) => {
        display.run(300);
        display.periodNs = SECOND / newHz;
        display.run(counted ? 20 : 40);
        expect(display.periodError).toBeLessThan(1000e-6);
        expectLocked(display.run(300), 100 + 3 * jitterNs);
      });
    }

    scenario(`NTP slews by 500 ppm and back, ${jitter}`, fields, (display) => {
      display.run(300);
      for (const factor of [1.0005, 1 / 1.0005, 0.9995]) {
        display.periodNs *= factor;
        expectLocked(display.run(30), 150 * US);
        expectLocked(display.run(300), 100 + 2 * jitterNs);
      }
    });
  }

  scenario('the rate wanders', { counted }, (display) => {
    display.frameNs = () => {
      display.periodNs *= 1 + 3e-6 * display.random.gaussian();
      return display.periodNs;
    };
    display.run(50);
    expectLocked(display.run(3000), 45 * US);
  });

  scenario('the jitter grows a hundredfold, and shrinks again', { counted, jitterNs: US }, (display) => {
    display.run(300);
    display.jitterNs = 100 * US;
    display.run(300);
    expectLocked(display.run(500), 80 * US);
    display.jitterNs = US;
    display.run(1000);
    expectLocked(display.run(500), 3 * US);
  });

  for (const nominalHz of [60, 30]) {
    scenario(`most samples skip a vsync, nominal ${nominalHz} Hz`, { counted, nominalHz }, (display) => {
      let skip = false;
      display.sampled = () => {
        skip = !skip && display.random.uniform() < 0.85;
        return !skip;
      };
      display.run(400);
      for (let i = 0; i < 20; i++) {
        expectLocked(display.run(100), 30 * US);
        expect(display.periodError).toBeLessThan(100e-6);
      }
    });
  }

  for (const hz of [60, 144, 240]) {
    scenario(`probes every 500 ms hold ${hz} Hz`, { counted, hz: hz * 0.9993, nominalHz: hz }, (display) => {
      display.probeEvery(500 * MS).run(60);
      const steady = display.run(60 * hz);
      expectLocked(steady, 60 * US);
      expect(steady.verdicts.length / steady.states.length).toBeLessThan(0.04);
    });
  }

  scenario('probes every 4 s hold the lock', { counted, hz: 59.95, nominalHz: 60 }, (display) => {
    display.probeEvery(4 * SECOND).run(2000);
    expectLocked(display.run(20_000), 100 * US);
  });

  scenario('probes follow a slew, and shrug off late ones', { counted }, (display) => {
    display.lateNs = () => (display.random.uniform() < 0.03 ? 3 * MS * display.random.uniform() : 0);
    display.probeEvery(500 * MS).run(1000);
    display.periodNs *= 1.0005;
    display.run(90);
    expectLocked(display.run(4000), 100 * US);
  });

  const variableFrames = {
    'random frames': (random) => 7 * MS + 14 * MS * random.uniform(),
    'a game near 100 fps': (random) => 10 * MS + 300 * US * random.gaussian(),
    'a smooth sweep': (_, frame) => 12 * MS + 4 * MS * Math.sin(frame / 20),
    'rests of 12 frames at one rate': (random, frame) =>
      frame % 30 < 12 ? 7 * MS : 7 * MS + 9 * MS * random.uniform(),
  };
  for (const [name, frameNs] of Object.entries(variableFrames)) {
    scenario(`variable refresh with ${name}`, { counted, hz: 144 }, (display) => {
      display.run(100);
      display.frameNs = () => frameNs(display.random, display.sequence);
      display.run(100);
      expect(count(display.run(3000).states, 'variable')).toBe(3000);
      expect(display.predictor.periodNs).toBe(SECOND / 144);

      const idle = display.probeEvery(4 * SECOND).run(60_000);
      expect(count(idle.states, 'variable')).toBe(60_000);
      expect(idle.verdicts.length).toBeLessThan(600);

      display.frameNs = () => display.periodNs;
      display.sampled = () => true;
      display.run(52);
      expectLocked(display.run(100), 50 * US);
    });
  }

  for (const name of ['random frames', 'a game near 100 fps']) {
    scenario(`${name} from the start is variable within a second`, { counted, hz: 144 }, (display) => {
      display.frameNs = () => variableFrames[name](display.random);
      display.run(80);
      expect(count(display.run(500).states, 'variable')).toBe(500);
    });
  }

  scenario('a variable display that becomes periodic but noisy locks', { counted }, (display) => {
    display.frameNs = () => variableFrames['random frames'](display.random);
    display.run(100);
    display.frameNs = () => display.periodNs;
    display.jitterNs = 300 * US;
    display.run(300);
    expectLocked(display.run(500), 250 * US);
  });

  scenario('sparse probes notice that a variable display became periodic', { counted }, (display) => {
    display.frameNs = () => variableFrames['random frames'](display.random);
    display.probeEvery(4 * SECOND).run(100);
    expect(display.predictor.state).toBe('variable');
    display.frameNs = () => display.periodNs;
    display.run(7 * 240);
    expect(display.predictor.state).toBe('locked');
  });
});

describe('the counter', () => {
  for (const intervalNs of [0, 500 * MS, 4 * SECOND]) {
    scenario(`shows 240 Hz becoming 60, probed every ${intervalNs / MS} ms`, { hz: 240 }, (display) => {
      display.probeEvery(intervalNs).run(3000);
      display.periodNs *= 4;
      display.run(intervalNs / display.periodNs + 8);
      expect(display.periodError).toBeLessThan(0.002);
      // A lock is young until a probe has tried it.
      display.run(intervalNs / display.periodNs + 20);
      expectLocked(display.run(200), 250 * US);
    });
  }

  for (const jump of [1, -1000, 2 ** 32]) {
    scenario(`may jump by ${jump}`, {}, (display) => {
      display.run(200);
      display.sequence += jump;
      expectLocked(display.run(200), 20 * US);
    });
  }

  scenario('noisy present times at half rate, between exact probes', { jitterNs: 0 }, (display) => {
    display.run(10);
    display.sampled = () => {
      display.counted = display.sequence % 30 === 0;
      display.jitterNs = display.counted ? 0 : 200 * US;
      return display.sequence % 2 === 0;
    };
    const mixed = display.run(3000);
    expectLocked(mixed, 10 * US);
    expect(count(mixed.verdicts, 'accepted')).toBeGreaterThan(1490);
    expect(display.periodError).toBeLessThan(1e-6);
  });
});

describe('without a counter', () => {
  for (const [stride, jitterNs] of [
    [2, 20 * US],
    [2, 900 * US],
    [3, 200 * US],
    [5, 20 * US],
    [12, 20 * US],
  ]) {
    const fields = { hz: 119.88, nominalHz: 120, counted: false, jitterNs };
    scenario(`one vsync in ${stride}, with ${jitterNs / US} us of jitter, is skipping`, fields, (display) => {
      display.sampled = () => display.sequence % stride === 0;
      display.run(300 * stride);
      for (let i = 0; i < 5; i++) {
        expectLocked(display.run(100 * stride), jitterNs);
        expect(display.periodError).toBeLessThan(500e-6);
      }
    });
  }

  scenario('the nominal grid holds again after a time off it', { hz: 120, counted: false }, (display) => {
    display.run(100);
    display.periodNs = SECOND / 90;
    display.run(100);
    expect(display.periodError).toBeLessThan(500e-6);
    display.periodNs = SECOND / 120;
    display.sampled = () => display.sequence % 2 === 0;
    display.run(400);
    expect(display.periodError).toBeLessThan(100e-6);
  });

  const guessed = { hz: 120, counted: false, isGuess: true };
  scenario('beside a mere guess, 120 Hz becoming 60 shows within a second', guessed, (display) => {
    display.run(200);
    display.periodNs *= 2;
    display.run(55);
    expect(display.periodError).toBeLessThan(100e-6);
  });

  scenario('two gaps that take turns prove no other rate', { counted: false }, (display) => {
    display.frameNs = () => (display.sequence % 2 ? 27.7 * MS : 55.6 * MS);
    expect(count(display.run(300).states, 'locked')).toBe(0);
  });

  for (const hz of [59.94, 90, 144, 165, 240, 360]) {
    const fields = { hz, counted: false, isGuess: true, tickNs: MS };
    scenario(`whole milliseconds at ${hz} Hz are jitter`, fields, (display) => {
      display.run(100);
      const steady = display.run(600);
      expectLocked(steady, MS);
      expect(count(steady.verdicts, 'accepted')).toBe(600);
      expect(display.periodError).toBeLessThan(0.002);
    });
  }
});

describe('uncertaintyNs is honest', () => {
  test.each([
    { name: 'every vsync', intervalNs: 0, vsyncs: 500, wander: 0 },
    { name: 'just after locking', intervalNs: 500 * MS, vsyncs: 30, wander: 0 },
    { name: 'probes', intervalNs: 500 * MS, vsyncs: 2000, wander: 0 },
    { name: 'sparse probes', intervalNs: 4 * SECOND, vsyncs: 4000, wander: 0 },
    { name: 'a wandering rate', intervalNs: 0, vsyncs: 1500, wander: 2e-6 },
    { name: 'probes of a wandering rate', intervalNs: 500 * MS, vsyncs: 3000, wander: 2e-6 },
  ])('$name', ({ intervalNs, vsyncs, wander }) => {
    const sigmas = Array.from({ length: 30 }, (_, seed) => {
      const display = new SimulatedDisplay({ hz: 59.97, nominalHz: 60, jitterNs: 20 * US, seed });
      display.frameNs = () => {
        display.periodNs *= 1 + wander * display.random.gaussian();
        return display.periodNs;
      };
      display.probeEvery(intervalNs).run(6);
      return display.run(vsyncs).sigmas;
    }).flat();
    // For a true standard deviation these are 1 and 2.6.
    expect(quantile(sigmas, 0.68)).toBeGreaterThan(0.4);
    expect(quantile(sigmas, 0.68)).toBeLessThan(1.5);
    expect(quantile(sigmas, 0.99)).toBeLessThan(4.5);
  });
});
