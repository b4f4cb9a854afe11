import type { LogLevel } from './log-level.js';
import type { Clock } from './time-keeper.js';
import { SECOND } from './units.js';

const BURST_LINES = 20;
const REFILL_NS = 60 * SECOND;

/** `topic` is a fixed word. Each has its own allowance, so that a noisy client cannot hide a display's trouble. */
export type TopicLog = (level: LogLevel, topic: string, message: string) => void;

/** Keeps a flapping display or a hostile client from flooding the log. */
export function limitedLog(clock: Clock, write: (level: LogLevel, message: string) => void): TopicLog {
  const topics = new Map<string, { allowance: number; atNs: number; held: number }>();
  return (level, topic, message): void => {
    const nowNs = clock.now();
    const state = topics.get(topic) ?? { allowance: BURST_LINES, atNs: nowNs, held: 0 };
    topics.set(topic, state);
    state.allowance = Math.min(BURST_LINES, state.allowance + (nowNs - state.atNs) / REFILL_NS);
    state.atNs = nowNs;
    if (state.allowance < 1) {
      state.held++;
      return;
    }
    state.allowance--;
    write(
      level,
      state.held > 0 ? `${message} (${state.held} more lines on ${topic} were left out)` : message,
    );
    state.held = 0;
  };
}
