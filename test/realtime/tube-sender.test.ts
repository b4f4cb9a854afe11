import { expect, onTestFinished, test } from 'vitest';
import { VsyncEvent } from '../../src/core/events/vsync-event.js';
import { addon } from '../../src/os/addon.js';
import { errno } from '../../src/os/errno.js';
import { createTube } from '../../src/os/socket.js';
import { TubeSender } from '../../src/realtime/transport/tube-sender.js';

/** A real tube, and a clock on which each sleep ends `delayNs` late. */
function setUp() {
  const { sendingFd, receivingFd } = createTube();
  onTestFinished(() => void [sendingFd, receivingFd].map(addon().close));
  addon().setNonBlocking(receivingFd);
  let [nowNs, oversleptNs] = [0, 0];
  const sender = new TubeSender({
    now: () => nowNs,
    sleepUntil: (timeNs) => (nowNs = timeNs + oversleptNs),
  });
  const frame = (delayNs) => {
    const plannedNs = nowNs + 16e6;
    const failures = [];
    oversleptNs = delayNs;
    sender.collect({ plannedNs });
    sender.add({ fd: sendingFd, onSendFailed: (result) => failures.push(result) }, new VsyncEvent());
    sender.deliver();
    return {
      lateNs: nowNs - plannedNs,
      failures,
      arrived: addon().read(receivingFd, new Uint8Array(512)) > 0,
    };
  };
  const settle = (delayNs) => Array.from({ length: 300 }, () => frame(delayNs)).at(-1);
  return { sender, frame, settle };
}

test('it learns to send on time, and one stall hardly moves that', () => {
  const { frame, settle } = setUp();
  expect(settle(70_000)).toEqual({ lateNs: expect.closeTo(0, -1), failures: [], arrived: true });
  frame(20e6);
  expect(frame(70_000).lateNs).toBeGreaterThan(-5000);
});

test('its lead stays within the limit', () => {
  const { sender, settle } = setUp();
  expect(settle(3e6).lateNs).toBe(3e6 - 400_000);
  sender.limitLead(0);
  expect(settle(70_000).lateNs).toBe(70_000);
});

test('events that were made before the process was stopped are dropped', () => {
  expect(setUp().frame(2e9)).toMatchObject({ failures: [-errno.EAGAIN], arrived: false });
});
