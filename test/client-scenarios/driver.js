// Runs the Node library for scenarios.ts, which describes the arguments, the commands and the output.
import { writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { DisplayEventReceiver, RpcError } from '../../dist/client/index.js';

const say = (kind, fields) => writeSync(1, `${JSON.stringify({ kind, ...fields })}\n`);
const TYPES = {
  adaptive: Boolean,
  waitForDisplay: Boolean,
  name: String,
  display: String,
  transport: String,
};
const { jank, ...options } = Object.fromEntries(
  process.argv.slice(2).map((word) => {
    const [key, value] = word.split('=');
    return [key, (TYPES[key] ?? Number)(value)];
  }),
);

process.on('warning', ({ message }) => say('error', { message }));
const receiver = await DisplayEventReceiver.connect({
  ...options,
  events: ['modeChanged', 'stateChanged'],
}).catch(({ message }) => {
  say('error', { message });
  process.exit(1);
});
say('ready');

const mode = { reports: false, asksAgain: false };
let last;

async function report() {
  const verdict = await receiver.reportFrame(last);
  if (jank && verdict) say('jank', { missed: verdict.causes.includes('appDeadlineMissed') });
}

receiver.on('vsync', (event) => {
  last = event;
  say('vsync', {
    count: event.count,
    synthetic: event.synthetic,
    injected: event.injected,
    presentNs: Number(event.expectedPresentNs),
    intervalNs: event.frameIntervalNs,
    workNs: Number(event.deadlineNs - event.timestampNs),
    readyNs: Number(event.expectedPresentNs - event.deadlineNs),
    lateNs: Number(process.hrtime.bigint() - event.timestampNs),
  });
  if (mode.reports) void report();
  if (mode.asksAgain) receiver.requestNextVsync();
});
receiver.on('hotplug', ({ display, connected }) => say('hotplug', { display, connected }));
receiver.on('modeChanged', ({ periodNs }) => say('mode', { periodNs }));
receiver.on('stateChanged', ({ state }) => say('state', { state }));
receiver.on('reconnect', () => say('daemon', { connected: true }));
receiver.on('disconnect', (cause) => {
  if (cause instanceof RpcError) say('error', { message: cause.message });
  say('daemon', { connected: false });
});

const commands = {
  rate: (rate) => receiver.setVsyncRate(rate),
  next: (timeNs) => receiver.requestNextVsync({ notBeforeNs: BigInt(timeNs) }),
  'ask-again': (value) => (mode.asksAgain = value === 1),
  'report-each': () => (mode.reports = true),
  'report-last': report,
  busy: (ms) => setInterval(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms)).unref(),
  'wake-before': (wakeBeforeNs) => receiver.setDurations({ wakeBeforeNs }),
  vote: (milliHz) => receiver.setFrameRate({ type: 'exactOrMultiple', hz: milliHz / 1000 }),
  async display() {
    const { name, state, nominalPeriodNs } = await receiver.getDisplay();
    say('display', { name, state, periodNs: nominalPeriodNs });
  },
  'vsync-at': (timeNs) => say('vsync-at', { timeNs: Number(receiver.vsyncAtOrAfter(BigInt(timeNs)).timeNs) }),
  scanline() {
    const timeNs = process.hrtime.bigint();
    const { line, visibleLines, totalLines } = receiver.scanline(timeNs);
    say('scanline', { timeNs: Number(timeNs), line, visibleLines, totalLines });
  },
};
for await (const line of createInterface({ input: process.stdin })) {
  const [command, value = 0] = line.split(' ');
  await commands[command](Number(value));
  say('done', { command });
}
receiver.close();
