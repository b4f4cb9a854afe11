// What each of the daemon's V8 flags is worth: the daemon with all of them, beside one without each.
import { setTimeout as sleep } from 'node:timers/promises';
import { V8_FLAGS } from '../dist/daemon/v8-tuning.js';
import { inCheckout } from '../test/support/checkout.js';
import { percentile } from '../test/support/series.js';
import { printRow } from './support/measure.js';
import { residentMb, startClient, startDaemon } from './support/processes.js';

const SECONDS = 20;
const SCRAPES_PER_SECOND = 20;

const numbersFrom = ({ text }) => text.stdout.split('\n').filter(Boolean).map(Number);

/** Each measure has daemons of its own, since the probes disturb each other. */
const MEASURES = [
  {
    columns: ['B a frame'],
    async run(startWith) {
      const daemon = await startWith(500, 'heap-probe.cjs');
      await startClient('tube', daemon.socket, SECONDS, 10).frames();
      return { daemon, cells: [percentile(numbersFrom(daemon).slice(-5), 0.5)] };
    },
  },
  {
    columns: ['idle GCs', 'max us'],
    async run(startWith) {
      const daemon = await startWith(60, 'gc-probe.cjs');
      await startClient('tube', daemon.socket, SECONDS).frames();
      return { daemon, cells: [`${numbersFrom(daemon).length}`, Math.max(0, ...numbersFrom(daemon))] };
    },
  },
  {
    columns: ['busy p50 us', 'max us', 'MB'],
    async run(startWith) {
      const daemon = await startWith(120, 'gc-probe.cjs');
      const clients = ['tube', 'json'].map((kind) => startClient(kind, daemon.socket, SECONDS).frames());
      for (const endMs = performance.now() + 1000 * SECONDS; performance.now() < endMs; ) {
        await Promise.all([
          fetch(daemon.metricsUrl).then((reply) => reply.text()),
          sleep(1000 / SCRAPES_PER_SECOND),
        ]);
      }
      await Promise.all(clients);
      const pausesUs = numbersFrom(daemon);
      return { daemon, cells: [percentile(pausesUs, 0.5), Math.max(...pausesUs), residentMb(daemon)] };
    },
  },
];

export async function flags() {
  const rows = ['', ...V8_FLAGS].map((flag) => ({ flag, cells: [] }));
  for (const { run } of MEASURES) {
    const measureRow = async ({ flag, cells }) => {
      const result = await run((hz, probe) =>
        startDaemon(hz, {
          NODE_OPTIONS: `--require "${inCheckout('bench/support/without-flag.cjs')}"`,
          WITHOUT_FLAG: flag,
          VSYNCD_ADDON: inCheckout(`bench/support/${probe}`),
        }),
      );
      cells.push(...result.cells);
      await result.daemon.stop();
    };
    await Promise.all(rows.map(measureRow));
  }
  printRow('without', ...MEASURES.flatMap(({ columns }) => columns));
  for (const { flag, cells } of rows) printRow(flag.slice(2) || 'nothing', ...cells);
}
