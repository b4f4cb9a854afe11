// A small real compositor: it flips a moving bar on the sf vsync, reports its presents, and sets offered modes.
// Run it on a console, as an administrator of the daemon. It prints one line of JSON for each frame.
//
//   node examples/kms-compositor/main.js [--device PATH] [--size 800x600] [--frames N] [--late-every N]
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Compositor } from 'vsyncd';

const BAR_WIDTH = 16;
const BAR_HEIGHT = 100;
const CROSSING_NS = 2_000_000_000n;

const { values: options } = parseArgs({
  options: {
    device: { type: 'string', default: '/dev/dri/card0' },
    size: { type: 'string' },
    frames: { type: 'string', default: '600' },
    'late-every': { type: 'string', default: 'Infinity' },
  },
});

function fail({ message }) {
  console.error(`kms-compositor: ${message.split('\n')[0]}`);
  process.exit(1);
}

// Imported here, so that a missing libdrm is one line too.
const screen = await import('./screen.js')
  .then(({ Screen }) => new Screen(options.device, options.size))
  .catch(fail);
let frames = 0;
/** KMS takes one flip at a time. */
let flipped = Promise.resolve();

/** The bar is where it belongs at the moment that the frame is shown, so it moves evenly whenever we run. */
function drawBar(buffer, presentNs) {
  const paint = (left, colour) => {
    for (let y = 0; y < BAR_HEIGHT; y++)
      buffer.pixels.fill(colour, y * buffer.stride + left, y * buffer.stride + left + BAR_WIDTH);
  };
  paint(buffer.barLeft ?? 0, 0);
  buffer.barLeft = Number(((presentNs % CROSSING_NS) * BigInt(screen.mode.width - BAR_WIDTH)) / CROSSING_NS);
  paint(buffer.barLeft, 0xffffff);
}

const sleepUntil = (timeNs) => sleep(Math.max(0, Math.ceil(Number(timeNs - process.hrtime.bigint()) / 1e6)));

async function report(frame, late, queuedNs, presentedNs) {
  const jank = await compositor.reportPresent(frame, presentedNs);
  const [marginNs, errorNs] = [frame.expectedPresentNs - queuedNs, presentedNs - frame.expectedPresentNs].map(
    Number,
  );
  console.log(
    JSON.stringify({ late, intervalNs: frame.frameIntervalNs, marginNs, errorNs, jank: jank?.causes }),
  );
}

const compositor = await Compositor.connect(
  {
    commit() {
      compositor.scheduleFrame();
      return true;
    },

    async composite(frame) {
      await flipped;
      if (++frames > Number(options.frames)) process.exit(0);
      drawBar(screen.back, frame.expectedPresentNs);
      const late = frames % Number(options['late-every']) === 0;
      if (late) await sleepUntil(frame.expectedPresentNs + 3_000_000n);
      else if (frame.earliestPresentNs !== undefined) await sleepUntil(frame.earliestPresentNs);
      flipped = screen.flip();
      const queuedNs = process.hrtime.bigint();
      void flipped.then((presentedNs) => report(frame, late, queuedNs, presentedNs));
    },

    applyMode({ mode: offered }) {
      const isOffered = ({ width, height, periodNs }) =>
        width === offered.width && height === offered.height && Math.abs(periodNs - offered.periodNs) < 1;
      const mode = screen.modes.find(isOffered);
      // Our buffers are of one size.
      if (mode?.width !== screen.mode.width || mode.height !== screen.mode.height) return false;
      screen.setMode(mode);
      return true;
    },
  },
  { name: 'kms-compositor' },
).catch(fail);
compositor.scheduleFrame();
