import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { NEVER, SilenceWatch } from '../../src/client/silence-watch.js';
import { withTimeout } from '../../src/client/timeout.js';
import { monotonicNs } from '../../src/os/alarm.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Logs what happens, with the time in steps of 10 ms. */
function setUp({ answers = false } = {}) {
  const startNs = monotonicNs();
  const log = [];
  const note = (what) => log.push(`${what} ${10 * Math.floor((monotonicNs() - startNs) / 10e6)}`);
  const ping = () => {
    note('ping');
    if (answers) setTimeout(() => watch.onHeard());
  };
  const watch = new SilenceWatch(ping, () => note(watch.silent ? 'silent' : 'back'));
  return { watch, log, startNs };
}

test('an event that is 150 ms late is followed by a ping, and 150 ms later by silence', () => {
  const { watch, log, startNs } = setUp();
  watch.expectEvent(startNs + 20_000e6);
  vi.advanceTimersByTime(30_000);
  watch.onHeard();
  expect(log).toEqual(['ping 20150', 'silent 20300', 'back 30000']);
});

test('so is a call without a reply, however many follow it', () => {
  const { watch, log } = setUp();
  for (let call = 0; call < 10; call++) {
    watch.expectReply(true);
    vi.advanceTimersByTime(50);
  }
  expect(log).toEqual(['ping 150', 'silent 300']);
});

test('a daemon that keeps up, or owes nothing, is never pinged', () => {
  const { watch, log } = setUp();
  for (let frame = 0; frame < 100; frame++) {
    watch.expectEvent(monotonicNs() + 16e6);
    vi.advanceTimersByTime(16);
    watch.onHeard();
  }
  watch.expectEvent(NEVER);
  vi.advanceTimersByTime(60_000);
  expect([log, vi.getTimerCount()]).toEqual([[], 0]);
});

test('a daemon that holds vsync but answers is pinged less and less often', () => {
  const { watch, log, startNs } = setUp({ answers: true });
  watch.expectEvent(startNs);
  vi.advanceTimersByTime(2000);
  expect(log).toEqual(['ping 150', 'ping 450', 'ping 1050']);
});

test('an answer that never comes is a ConnectionError', async () => {
  const failed = expect(withTimeout(new Promise(() => {}), 5000)).rejects.toThrow(
    'does not answer within 5 s',
  );
  await vi.advanceTimersByTimeAsync(5010);
  await failed;
});
