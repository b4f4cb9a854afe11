// What each of the daemon's V8 flags is worth: the daemon without it, by the measure that the flag is there for.
import { availableParallelism } from 'node:os';
import { V8_FLAGS } from '../dist/daemon/v8-tuning.js';
import { inCheckout } from '../test/support/checkout.js';
import { percentile } from '../test/support/series.js';
import { printRow } from './support/measure.js';
import { residentMb, start, startClient, startDaemon, stopAll, timingThreadNs } from './support/processes.js';

const HZ = 500;
const SECONDS = 20;
const SCRAPES = 3000;

const probe = (name) => ({ VSYNCD_ADDON: inCheckout(`bench/support/${name}`) });
const numbersFrom = ({ text }) => text.stdout.split('\n').filter(Boolean).map(Number);

const MEASURES = [
  {
    name: 'timing thread, us a frame after 20 s at 60 Hz',
    isFor: /budget|turbofan/,
    hz: 60,
    async run(daemon) {
      await startClient('tube', daemon.socket, SECONDS).frames();
      const beforeNs = timingThreadNs(daemon);
      const frames = await startClient('tube', daemon.socket, SECONDS).frames();
      return (timingThreadNs(daemon) - beforeNs) / 1e3 / frames.length;
    },
  },
  {
    name: 'p90 of GC pauses on busy cores, us',
    isFor: /scavenge/,
    env: probe('gc-probe.cjs'),
    async run(daemon) {
      for (let core = 0; core < availableParallelism(); core++) start(['sh', '-c', 'while :; do :; done']);
      await startClient('json', daemon.socket, SECONDS).frames();
      return percentile(numbersFrom(daemon), 0.9);
    },
  },
  {
    name: `resident MB after ${SCRAPES} scrapes`,
    isFor: /semi-space/,
    async run(daemon) {
      await startClient('direct', daemon.socket, 10 * SECONDS).ready();
      for (let i = 0; i < SCRAPES; i++) await (await fetch(daemon.metricsUrl)).text();
      return residentMb(daemon);
    },
  },
];

export async function flags() {
  const NODE_OPTIONS = `--require "${inCheckout('bench/support/without-flag.cjs')}"`;
  for (const { name, isFor, hz = HZ, env, run } of MEASURES) {
    printRow(name);
    for (const flag of ['', ...V8_FLAGS.filter((each) => isFor.test(each))]) {
      const figure = await run(await startDaemon(hz, { ...env, NODE_OPTIONS, WITHOUT_FLAG: flag }));
      stopAll();
      printRow(flag === '' ? '  with all flags' : `  without ${flag.slice(2).split('=')[0]}`, figure);
    }
  }
}
