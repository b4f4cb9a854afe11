// What clients are told on panels and counters that are less regular than vkms's.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { modeOf, startCompositor } from './support/compositor.js';
import { assertPredicts, attach, cli, record, useDaemon } from './support/daemon.js';
import * as guest from './support/guest.js';
import { countDuring, setQuirks, usePanel } from './support/panel.js';

const { CONSOLE_PERIOD_NS, until } = guest;
/** 62.5 Hz, with 6.4 ms of blanking. */
const MODE = modeOf(800);
const SLOW_PERIOD_NS = 25_000_000;

await usePanel();

const intervalsOf = (events) => [...new Set(events.map(({ frameIntervalNs }) => frameIntervalNs))];

describe('on a panel with quirks', () => {
  const daemon = useDaemon();

  test('a mode that blanks for 8.5 ms, stamped at the end of it, locks, and its blanking is published', async (t) => {
    setQuirks(t, { stamp_ahead: 1 });
    const mode = modeOf(905);
    startCompositor(t, mode);
    const client = await attach(t);
    const { blankingNs, counters } = await daemon.lockedAt(mode.periodNs);
    assert.deepEqual([blankingNs, counters.stalls], [8_500_000, 0]);
    await assertPredicts(client, await record(t), mode.periodNs, 30);
  });

  for (const [name, quirks] of [
    ['stops while the interrupt is off', { counter_step: 1, off_at_once: 1 }],
    ['steps by two', { counter_step: 2 }],
  ]) {
    test(`a counter that ${name} is outvoted`, async (t) => {
      await daemon.lockedAt(CONSOLE_PERIOD_NS);
      setQuirks(t, quirks);
      const client = await attach(t);
      await sleep(1000);
      const before = await daemon.lockedAt(CONSOLE_PERIOD_NS);
      assert.deepEqual(intervalsOf(await client.next(120)), [CONSOLE_PERIOD_NS]);
      const { counters } = await daemon.display();
      assert.ok(counters.samplesTaken > before.counters.samplesTaken);
      assert.equal(counters.samplesRejected, before.counters.samplesRejected);
      await assertPredicts(client, await record(t), CONSOLE_PERIOD_NS, 30);
    });
  }

  test('a panel that runs faster than its mode does not make clients do so', async (t) => {
    await daemon.lockedAt(CONSOLE_PERIOD_NS);
    setQuirks(t, { counter_step: 1, period_ns: 11_000_000 });
    const events = await (await attach(t)).next(120);
    assert.equal((await daemon.display()).state, 'variable');
    assert.ok(Math.min(...intervalsOf(events)) > 0.99 * CONSOLE_PERIOD_NS, `${intervalsOf(events)}`);
  });

  test('on a panel with self refresh, doctor finds no event that is sure and wrong', async (t) => {
    await daemon.lockedAt(CONSOLE_PERIOD_NS);
    setQuirks(t, { self_refresh: 1, off_at_once: 1 });
    const { findings } = JSON.parse(cli('doctor', '--json'));
    const accuracy = findings.filter(({ check }) => check === 'accuracy');
    for (const { message } of accuracy) t.diagnostic(message);
    assert.deepEqual(
      accuracy.map(({ message }) => /: (\d+) of \d+ events missed/.exec(message)?.[1]),
      ['0', '0'],
    );
  });

  test('a panel that drops its rate within one mode is followed, and clients are told', async (t) => {
    const client = await attach(t, { events: ['modeChanged'] });
    await daemon.lockedAt(CONSOLE_PERIOD_NS);
    setQuirks(t, { counter_step: 1, period_ns: SLOW_PERIOD_NS });
    await daemon.lockedAt(SLOW_PERIOD_NS);
    await until('modeChanged', () => Math.abs(client.modeChanges.at(-1)?.periodNs - SLOW_PERIOD_NS) < 1000);
    await assertPredicts(client, await record(t), SLOW_PERIOD_NS, 30);
  });

  test("with VRR on, a panel at rest does not hold clients below the mode's rate", async (t) => {
    const compositor = startCompositor(t, MODE);
    const client = await attach(t);
    assert.equal((await daemon.lockedAt(MODE.periodNs)).variableRefresh, false);
    compositor.setVariableRefresh(true);
    setQuirks(t, { counter_step: 1, period_ns: SLOW_PERIOD_NS });
    await until('VRR', async () => (await daemon.display()).variableRefresh);
    assert.deepEqual(intervalsOf(await client.next(90)), [MODE.periodNs]);

    setQuirks(t, { period_ns: 0 });
    compositor.setVariableRefresh(false);
    await until('a fixed rate', async () => !(await daemon.display()).variableRefresh);
    await daemon.lockedAt(MODE.periodNs);
  });

  test('with the screen off, each client of a 100 Hz display is capped at 60 by itself', async (t) => {
    const mode = modeOf(500);
    const compositor = startCompositor(t, mode);
    const [full, half] = [await attach(t), await attach(t)];
    half.receiver.setVsyncRate(2);
    await daemon.lockedAt(mode.periodNs);
    compositor.blank();
    await daemon.inState('off');
    const shortestGapNs = async (client) => {
      const times = (await client.next(30)).map(({ expectedPresentNs }) => expectedPresentNs);
      return Math.min(...times.slice(1).map((timeNs, i) => Number(timeNs - times[i])));
    };
    assert.ok((await shortestGapNs(full)) >= 1e9 / 60 - 1);
    assert.ok(Math.abs((await shortestGapNs(half)) - 2 * mode.periodNs) <= 1);
  });

  test('with no client the interrupt rests, and a scrape has the display measured', async () => {
    const before = await daemon.lockedAt(CONSOLE_PERIOD_NS);
    await until(
      'the interrupt to go off',
      async () => (await countDuring('interrupts', () => sleep(300))) === 0,
    );
    assert.equal(await countDuring('interrupts', () => sleep(5000)), 0);
    assert.ok((await countDuring('interrupts', () => daemon.scrape().then(() => sleep(500)))) > 0);
    const { state, counters } = await daemon.display();
    assert.ok(state === 'locked' && counters.samplesTaken > before.counters.samplesTaken);
  });
});
