import { expect, onTestFinished, vi } from 'vitest';
import { Controller, DisplayEventReceiver } from '../../src/client/index.js';
import { until } from '../support/daemon.js';
import { steps } from '../support/series.js';

export async function attach(daemon, options) {
  const receiver = await DisplayEventReceiver.connect({ socket: daemon.socket, ...options });
  const control = await Controller.connect({ socket: daemon.socket });
  onTestFinished(() => {
    receiver.close();
    control.close();
  });
  const events = [];
  receiver.on('vsync', (event) => events.push({ ...event, arrivedNs: process.hrtime.bigint() }));
  const next = async (count) => {
    const before = events.length;
    await until(() => events.length >= before + count);
    return events.slice(before, before + count);
  };
  const latestIs = (wanted) =>
    until(() => Object.entries(wanted).every(([key, value]) => events.at(-1)?.[key] === value));
  return { receiver, control, events, next, latestIs };
}

export function expectOneStream(events) {
  for (const key of ['count', 'timestampNs', 'expectedPresentNs'])
    expect(Math.min(...steps(events, key)), key).toBeGreaterThan(0);
}

/** The messages of the process warnings that come during the test. They are not printed. */
export function collectWarnings() {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([message]) => message);
}
