// Client churn, scrapes and mode changes on the real daemon: node test/soak/run.js [MINUTES].
// See docs/internals/performance.md.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { residentMb, startClient, startDaemon } from '../../bench/support/processes.js';
import { Controller, DisplayEventReceiver } from '../../dist/client/index.js';
import { seededRandom } from '../support/random.js';

const STAGES = 10;
const CHURNERS = 8;
/** Memory rises and falls with V8's collections, so the later stages may pass the earlier ones by this much. */
const MEMORY_TOLERANCE_MB = 10;

const stageMs = (60_000 * Number(process.argv[2] ?? 10)) / STAGES;
const { uniform } = seededRandom(1);
const pick = (...choices) => choices[Math.floor(uniform() * choices.length)];
const daemon = await startDaemon('60,120');
const { socket, metricsUrl } = daemon;
const admin = await Controller.connect({ socket });
const done = { clients: 0, events: 0, scrapes: 0, modeChanges: 0 };

async function visit() {
  const display = pick(undefined, 'timer-1');
  const receiver = await DisplayEventReceiver.connect({
    socket,
    name: `client ${done.clients++}`,
    transport: pick('json', 'tube', 'direct'),
    display,
    events: ['modeChanged'],
    adaptive: pick(true, false),
  });
  receiver.on('vsync', (frame) => {
    done.events++;
    void receiver.reportFrame(frame);
  });
  receiver.setVsyncRate(pick(1, 1, 2));
  // No vote is cast on the steady client's display, whose rate has to stay as it is.
  if (display)
    await receiver.setFrameRate(pick({ type: 'none' }, { type: 'max' }, { type: 'exact', hz: 30 }));
  await sleep(400 * uniform());
  receiver.close();
}

async function misbehave() {
  const rude = connect(socket).on('error', () => {});
  rude.write(pick('{"jsonrpc":"2.0","method":"conn', 'x'.repeat(20_000), '[]\n'));
  await sleep(200);
  rude.destroy();
}

async function scrape() {
  const reply = await fetch(
    metricsUrl.replace('metrics', pick('metrics', 'metrics', 'page.json', 'healthz')),
  );
  assert.equal(reply.status, 200, await reply.text());
  done.scrapes++;
  await sleep(100);
}

async function changeMode() {
  await admin.call('setMode', { display: 'timer-1', hz: pick(50, 90, 120, 144) });
  await admin.call('setPowerMode', { display: 'timer-1', mode: pick('on', 'on', 'on', 'off') });
  const virtual = await admin.call('addVirtualDisplay', { hz: 75 });
  await sleep(1000);
  await admin.call('removeVirtualDisplay', virtual);
  done.modeChanges++;
}

async function runStage() {
  const endMs = performance.now() + stageMs;
  const repeat = async (action) => {
    while (performance.now() < endMs) await action();
  };
  await Promise.all([...Array(CHURNERS).fill(visit), misbehave, scrape, changeMode].map(repeat));
  // Until the server has closed the scraper's idle socket.
  await sleep(7000);
  return { memoryMb: residentMb(daemon), descriptors: readdirSync(`/proc/${daemon.pid}/fd`).length };
}

const witness = startClient('tube', socket, (STAGES * stageMs) / 1000);
const stages = [];
while (stages.length < STAGES) {
  stages.push(await runStage());
  const { memoryMb, descriptors } = stages.at(-1);
  console.log(
    `stage ${stages.length}: ${memoryMb.toFixed(1)} MB, ${descriptors} descriptors`,
    JSON.stringify(done),
  );
}
const frames = await witness.frames();
const due = frames.at(-1).count - frames[0].count + 1;
console.log(`a steady client got ${frames.length} of ${due} frames`);

const maxMb = (part) => Math.max(...part.map(({ memoryMb }) => memoryMb));
assert.ok(
  maxMb(stages.slice(STAGES / 2)) <= maxMb(stages.slice(0, STAGES / 2)) + MEMORY_TOLERANCE_MB,
  'memory grows',
);
assert.ok(stages.at(-1).descriptors <= stages[0].descriptors, 'descriptors leak');
assert.ok(frames.length > 0.999 * due, 'the steady client lost frames');
assert.doesNotMatch(daemon.text.stderr, / error /);
console.log('memory and descriptors are flat');
process.exit(0);
