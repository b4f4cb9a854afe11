import assert from 'node:assert/strict';
import { test } from 'node:test';
import { attach, record, startDaemon } from './support/daemon.js';
import { CONSOLE_PERIOD_NS, until } from './support/guest.js';

/** The console's mode is 1024x768, with 806 lines in all. */
const LINE_NS = CONSOLE_PERIOD_NS / 806;

test("a direct client's time queries and deadline agree with the kernel's vblanks and mode", async (t) => {
  const daemon = await startDaemon(t);
  const kernel = await record(t);
  const { receiver, next } = await attach(t, { transport: 'direct', wakeBeforeNs: 3_000_000 });
  await daemon.lockedAt(CONSOLE_PERIOD_NS);
  const [frame] = await next(1);
  const seen = kernel.vblanks.length;
  await until('ten vblanks', () => kernel.vblanks.length >= seen + 10);

  for (const { timeNs } of kernel.vblanks.slice(-10)) {
    const middleOfLine = (line) => BigInt(Math.round(timeNs + (line + 0.5) * LINE_NS));
    const errorNs = Number(receiver.vsyncAtOrAfter(middleOfLine(-400)).timeNs) - timeNs;
    assert.ok(Math.abs(errorNs) < 2000, `${errorNs} ns off`);
    for (const line of [0, 767, 768, 805]) {
      const { uncertaintyNs: _, ...scanline } = receiver.scanline(middleOfLine(line));
      const inBlanking = line >= 768;
      assert.deepEqual(scanline, { line, visibleLines: 768, totalLines: 806, inBlanking, synthetic: false });
    }
  }
  assert.equal(frame.deadlineNs - frame.timestampNs, 3_000_000n);
  const lineAt = (shiftNs) => receiver.scanline(frame.deadlineNs + shiftNs).line;
  assert.deepEqual([lineAt(-10_000n), lineAt(10_000n)], [767, 768]);
});
