// Simulated programs that flip, watched by the real sampler on a fake clock.
import { PictureTracker } from '../../../src/display/screen/picture-tracker.js';
import { ScreenSampler } from '../../../src/display/screen/screen-sampler.js';
import { FakeClock } from '../../support/fake-clock.js';
import { seededRandom } from '../../support/random.js';

const MS = 1e6;

/**
 * A plane that gets `rate` pictures a second, each committed for the first vblank after it is due. A commit is
 * seen at once, `jitterMs` around one place in the frame. A `blocking` one holds the plane's lock until its vblank.
 */
export class Flipper {
  flips = 0;
  private dueNs;
  private commitNs = Infinity;
  private vblankNs = 0;
  private lockedUntilNs = 0;

  constructor(
    private readonly world,
    private readonly options,
  ) {
    this.options = { hz: 60, buffers: 2, jitterMs: 1.5, blocking: false, dropShare: 0, ...options };
    this.periodNs = 1e9 / this.options.hz;
    this.phaseNs = world.random.uniform() * this.periodNs;
    this.leadNs = (0.2 + 0.6 * world.random.uniform()) * this.periodNs;
    this.setRate(options.rate);
  }

  setRate(rate) {
    this.catchUp();
    this.rate = rate;
    this.commitNs = Infinity;
    this.dueNs = this.world.clock.now() + this.periodNs - (this.world.random.uniform() * 1e9) / rate;
    if (rate > 0) this.plan();
  }

  read() {
    this.catchUp();
    const waitNs = this.lockedUntilNs - this.world.clock.now();
    if (this.options.blocking && waitNs > 0) {
      this.world.clock.sleep(waitNs);
      this.world.wakeUps++;
    }
    return this.flips % this.options.buffers;
  }

  private catchUp() {
    while (this.commitNs <= this.world.clock.now()) {
      if (this.world.random.uniform() >= this.options.dropShare) this.flips++;
      this.lockedUntilNs = this.vblankNs;
      this.plan();
    }
  }

  private plan() {
    this.dueNs += 1e9 / this.rate;
    this.vblankNs = this.phaseNs + Math.ceil((this.dueNs - this.phaseNs) / this.periodNs) * this.periodNs;
    const jitterNs = Math.min(this.options.jitterMs * MS, 0.19 * this.periodNs);
    this.commitNs = this.vblankNs - this.leadNs + (2 * this.world.random.uniform() - 1) * jitterNs;
  }
}

/** Each screen is a list of planes' options. Timers fire up to 1 ms late, and `lateShare` of them up to 40 ms. */
export function simulate(seed, planesOfScreens, { lateShare = 0, startNs = 1e12 } = {}) {
  const random = seededRandom(seed);
  const clock = new FakeClock(startNs);
  clock.latenessNs = () => random.uniform() * (random.uniform() < lateShare ? 40 : 1) * MS;
  const world = { clock, random, wakeUps: 0 };
  const screens = planesOfScreens.map((options) => {
    const planes = options.map((each) => new Flipper(world, each));
    const tracker = new PictureTracker();
    return {
      planes,
      periodNs: planes[0].periodNs,
      tracker,
      reader: {
        look() {
          const before = world.wakeUps;
          return { picture: planes.map((plane) => plane.read()).join(), slept: world.wakeUps > before };
        },
      },
      status: () => tracker.describe(clock.now()),
    };
  });
  const createTimer = (onFire) =>
    clock.createTimer(() => {
      world.wakeUps++;
      onFire();
    });
  const sampler = new ScreenSampler({ now: () => clock.now(), createTimer });
  sampler.setScreens(screens);
  const run = (seconds) => clock.advance(seconds * 1e9);
  /** Each screen's status, ten times a second. */
  const follow = (seconds) => {
    const seen = screens.map(() => []);
    for (let step = 0; step < seconds * 10; step++) {
      run(0.1);
      for (const [index, screen] of screens.entries()) seen[index].push(screen.status());
    }
    return seen;
  };
  return { world, sampler, screens, run, follow };
}
