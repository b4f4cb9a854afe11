import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { after, before } from 'node:test';
import { Controller, DisplayEventReceiver } from '../../../dist/client/index.js';
import { CLI, recordVblanks, until } from './guest.js';

export const SOCKET = '/run/vsyncd/vsyncd.sock';
const CONFIG = '/tmp/vsyncd.toml';
/** The kernel's times are cut to whole microseconds by the reader. */
const TOLERANCE_NS = 2000;

export const cli = (...args) =>
  execFileSync(process.execPath, [CLI, ...args], { encoding: 'utf8', stdio: 'pipe' });

/** A Node program that ends with the test `t`. */
export function startNode(t, ...args) {
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) child[name].on('data', (bytes) => (output[name] += bytes));
  const exited = once(child, 'close');
  const stop = () => {
    child.kill();
    return exited;
  };
  t.after(stop);
  return { child, output, exited, stop };
}

export async function startDaemon(t, { args = ['--source', 'drm'], config = '' } = {}) {
  writeFileSync(CONFIG, config);
  const daemon = startNode(t, CLI, 'serve', '--config', CONFIG, ...args);
  await until(
    'the daemon',
    () => daemon.output.stderr.includes('listening at') || daemon.child.exitCode !== null,
  ).catch((error) => assert.fail(`${error.message}:\n${daemon.output.stderr}`));
  assert.equal(daemon.child.exitCode, null, daemon.output.stderr);
  const controller = await Controller.connect();
  t.after(() => controller.close());
  const display = async (name) =>
    (await controller.status()).displays.find((each) => (name ? each.name === name : each.pacesetter));
  const lockedAt = (periodNs, name) =>
    until(`a lock at ${periodNs} ns`, async () => {
      const found = await display(name);
      return found?.state === 'locked' && Math.abs(found.periodNs - periodNs) <= 1 && found;
    });
  const inState = (state, name) =>
    until(`the state ${state}`, async () => (await display(name))?.state === state);
  const scrape = async () => (await fetch('http://127.0.0.1:9479/metrics')).text();
  const reconfigure = (text) => {
    writeFileSync(CONFIG, text);
    daemon.child.kill('SIGHUP');
  };
  return { ...daemon, controller, display, lockedAt, inState, scrape, reconfigure };
}

/** One daemon for all tests of the calling suite, since a start takes seconds here. It is filled in before they run. */
export function useDaemon(options) {
  const daemon = {};
  const endings = [];
  before(async () =>
    Object.assign(daemon, await startDaemon({ after: (end) => endings.push(end) }, options)),
  );
  after(() => Promise.all(endings.map((end) => end())));
  return daemon;
}

/** A client at rate 1 that keeps all that it hears. */
export async function attach(t, options) {
  const receiver = await DisplayEventReceiver.connect(options);
  t.after(() => receiver.close());
  const [events, hotplugs, modeChanges] = [[], [], []];
  receiver.on('vsync', (event) => events.push(event));
  receiver.on('hotplug', ({ display, connected }) => hotplugs.push([display, connected]));
  receiver.on('modeChanged', (change) => modeChanges.push(change));
  receiver.setVsyncRate(1);
  const next = async (count) => {
    const start = events.length + 3;
    await until(`${count} events`, () => events.length >= start + count);
    return events.slice(start, start + count);
  };
  return { receiver, events, hotplugs, modeChanges, next };
}

/** `recordVblanks`, until the test `t` ends. */
export async function record(t, card) {
  const kernel = await recordVblanks(card);
  t.after(kernel.stop);
  return kernel;
}

/** The next events predict vblanks that the kernel then gives to `recordVblanks`. */
export async function assertPredicts(client, kernel, periodNs, count = 90) {
  const events = await client.next(count);
  await until('the last vblank', () => kernel.vblanks.at(-1).timeNs > events.at(-1).expectedPresentNs);
  let checked = 0;
  for (const { expectedPresentNs, frameIntervalNs, synthetic, timerDisplay } of events) {
    assert.deepEqual([frameIntervalNs, synthetic, timerDisplay], [periodNs, false, false]);
    const errorNs = Math.min(
      ...kernel.vblanks.map(({ timeNs }) => Math.abs(timeNs - Number(expectedPresentNs))),
    );
    // The reader misses some vblanks, and the nearest that it saw is then whole periods away.
    assert.ok(
      Math.abs(errorNs - Math.round(errorNs / periodNs) * periodNs) < TOLERANCE_NS,
      `${errorNs} ns off`,
    );
    if (errorNs < TOLERANCE_NS) checked++;
  }
  assert.ok(checked >= count / 3, `only ${checked} predictions met a vblank`);
}

export function assertNeverBack(events) {
  for (const [index, event] of events.slice(1).entries()) {
    assert.ok(event.count > events[index].count && event.expectedPresentNs > events[index].expectedPresentNs);
  }
}
