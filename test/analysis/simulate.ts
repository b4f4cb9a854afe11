// Simulated vsyncs, and the same written in each format that users bring.
import { Readable } from 'node:stream';
import { analyzeTrace } from '../../src/analysis/analyze.js';
import { formatHeader, formatSampleLine } from '../../src/traces/formats/recording.js';
import { TraceReader } from '../../src/traces/trace-reader.js';
import { seededRandom } from '../support/random.js';

export const START_NS = 2_111_381_949_000n;

/** Whole microseconds, so that every format holds them exactly. */
export function simulate({ hz = 59.94, count = 120, jitterNs = 10_000, startNs = START_NS, seed = 1 } = {}) {
  const { gaussian } = seededRandom(seed);
  return Array.from(
    { length: count },
    (_, i) => startNs + 1000n * BigInt(Math.round(((i * 1e9) / hz + jitterNs * gaussian()) / 1000)),
  );
}

export const decimal = (ns, exponent, digits = exponent - 3) =>
  `${ns / 10n ** BigInt(exponent)}.${`${ns % 10n ** BigInt(exponent)}`.padStart(exponent, '0').slice(0, digits)}`;
const seconds = (ns) => decimal(ns, 9);
const timespec = (ns) => `[${ns / 1_000_000_000n}, ${ns % 1_000_000_000n}]`;
export const text = (lines) => `${lines.join('\n')}\n`;

export const ftraceLine = (crtc, sequence, ns) =>
  `   <idle>-0   [001] d.h3. ${seconds(ns - 300_000n)}: drm_vblank_event: crtc=${crtc}, seq=${sequence}, time=${ns}, high-prec=true`;

export const WRITERS = {
  nanoseconds: (times) => text(times),
  microseconds: (times) => text(times.map((ns) => ns / 1000n)),
  milliseconds: (times) => text(times.map((ns) => decimal(ns, 6))),
  seconds: (times) => text(times.map(seconds)),
  csv: (times) => text(['frame,time_ms', ...times.map((ns, i) => `${i},${decimal(ns, 6)}`)]),
  recording: (times) =>
    formatHeader({ display: 'DP-1', source: 'timer', nominalPeriodNs: 1e9 / 60 }) +
    times.map((ns, i) => formatSampleLine(i, ns)).join(''),
  ftrace: (times) =>
    text([
      '# tracer: nop',
      ...times.flatMap((ns, i) => [
        ftraceLine(0, 700 + i, ns),
        `   <idle>-0   [001] d.h3. ${seconds(ns)}: drm_vblank_event_delivered: file=0, crtc=0, seq=${i}`,
      ]),
    ]),
  oldFtrace: (times) =>
    text(times.map((ns, i) => `  <idle>-0  [000] ${seconds(ns)}: drm_vblank_event: crtc=0, seq=${i}`)),
  atrace: (times) => {
    const mark = (ns, counter) =>
      `  <...>-9  (  5) [002] .... ${seconds(ns)}: tracing_mark_write: C|5|${counter}`;
    return text([
      mark(times[0] - 4_000_000n, 'HW_VSYNC_ON_42|1'),
      ...times.flatMap((ns, i) => [
        mark(ns, `HW_VSYNC_42|${i % 2}`),
        mark(ns + 2_000_000n, `VSYNC-app|${i % 2}`),
      ]),
    ]);
  },
  weston: (times) =>
    text([
      '{ "id":1, "type":"weston_output", "name":"DP-1" }',
      ...times.flatMap((ns) => [
        `{ "T":${timespec(ns - 7_000_000n)}, "N":"core_repaint_begin", "wo":1 }`,
        `{ "T":${timespec(ns + 90_000n)}, "N":"core_repaint_finished", "wo":1, "vblank":${timespec(ns)} }`,
      ]),
    ]),
  systrace: (times) =>
    text([
      '<!DOCTYPE html>',
      '<script>',
      "const example = ' sf-1 [000] 1.000000: 0: C|1|HW_VSYNC_42|1';",
      '</script>',
      '  <script class="trace-data" type="application/text">',
      `${WRITERS.atrace(times)}  </script>`,
      ' sf-1 [000] 1.000000: 0: C|1|HW_VSYNC_42|1',
    ]),
  gfxinfo: (times) =>
    text([
      'Applications Graphics Acceleration Info:',
      'HISTOGRAM: 5ms=670 6ms=128',
      '---PROFILEDATA---',
      'Flags,IntendedVsync,Vsync,FrameCompleted,',
      ...times.map((ns) => `0,${ns},${ns + 16_000_000n},${ns + 25_000_000n},`),
      '---PROFILEDATA---',
      'View hierarchy:',
    ]),
  presentMon: (times) =>
    text([
      'Application,ProcessID,SwapChainAddress,Dropped,TimeInSeconds,msUntilDisplayed',
      ...times.flatMap((ns, i) => [
        `a.exe,7,0x1,1,${seconds(ns - 15_000_000n)},0.000`,
        `a.exe,7,0x1,0,${seconds(ns - BigInt(1 + (i % 7)) * 1_000_000n)},${1 + (i % 7)}.000`,
      ]),
    ]),
  dumpsys: (times) =>
    text([
      16666667,
      '0\t0\t0',
      ...times.map((ns) => `${ns - 20_000_000n}\t${ns}\t${ns - 9_000_000n}`),
      `${times.at(-1)}\t9223372036854775807\t${times.at(-1)}`,
    ]),
};

export function readerOf(content, options = {}, chunkBytes = 65_536) {
  const bytes = Buffer.from(content);
  const chunks = Array.from({ length: Math.ceil(bytes.length / chunkBytes) }, (_, i) =>
    bytes.subarray(i * chunkBytes, (i + 1) * chunkBytes),
  );
  return new TraceReader('trace', Readable.from(chunks), options);
}

export async function readSamples(...args) {
  const samples = [];
  for await (const batch of readerOf(...args).batches()) samples.push(...batch);
  return samples;
}

/** Without those of Android's predicted vsyncs that come beside measured ones. */
export const readTimes = async (...args) =>
  (await readSamples(...args))
    .filter(({ display }) => display !== 'VSYNC-app')
    .map((sample) => sample.timeNs);

export const reportOf = async (content, options = {}) =>
  (await analyzeTrace(readerOf(content, options))).report;
