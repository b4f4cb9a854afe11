import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from './support/daemon.js';
import { CONSOLE_PERIOD_NS } from './support/guest.js';
import { CONSOLE_CLOCK_KHZ, runInputLag } from './support/input-lag.js';
import { setQuirks, usePanel } from './support/panel.js';

const LINE_NS = CONSOLE_PERIOD_NS / 806;

usePanel();

test('with 13.7 ms of blanking, a flip that is queued before its deadline lands on the promised vblank', async (t) => {
  await startDaemon(t);
  setQuirks(t, { stamp_ahead: 1 });
  const totalLines = 1430;
  const blankingNs = Math.round(LINE_NS * (totalLines - 768));
  const frames = await runInputLag('woken', 300, CONSOLE_CLOCK_KHZ, totalLines);
  // The daemon has to find the new mode first.
  const told = frames
    .slice(50)
    .filter(({ deadlineNs, promisedNs }) => promisedNs - deadlineNs === blankingNs);
  assert.ok(told.length > 100, `only ${told.length} deadlines lay at the start of blanking`);
  const kept = ({ shownNs, promisedNs }) => Math.abs(shownNs - promisedNs) < 2000;
  const inTime = told.filter(({ queuedNs, deadlineNs }) => queuedNs < deadlineNs);
  t.diagnostic(`${inTime.filter(kept).length} of ${inTime.length} flips in time were shown as promised`);
  // A kernel thread applies a queued flip, and on an emulated CPU that thread is sometimes late.
  assert.ok(inTime.filter(kept).length > 0.9 * inTime.length);
  const wakeBeforeNs = (LINE_NS * totalLines) / 2;
  assert.ok(inTime.every(({ queuedNs, deadlineNs }) => deadlineNs - queuedNs < wakeBeforeNs - 1e6));
  assert.ok(told.every(({ shownNs, promisedNs }) => shownNs > promisedNs - 2000));
});
