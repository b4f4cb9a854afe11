// Overlays such as MangoHud log the frame rate at a fixed interval. The rows are steady, but they are not frames.
import { Failure } from '../../base/failure.js';
import { MS, SECOND } from '../../base/units.js';
import {
  type Column,
  hasWord,
  label,
  namesInterval,
  namesTime,
  typicalStep,
  typicalValue,
} from './column.js';
import { looksLikeTimes } from './time-column.js';
import { plausibleUnit, toNs } from './time-unit.js';

/** With this many frames to a row, the rows are polls. */
const MIN_FRAMES_PER_POLL = 1.5;

/** The column that shows a table to be a log of a program's frame rate. */
export function findFpsColumn(columns: readonly Column[]): Column | undefined {
  return columns.find(({ name }) => hasWord(name, /^fps$/));
}

export function refusePolls(columns: readonly Column[], fps: Column): void {
  const clock = columns.find(
    (column) => namesTime(column.name) && !namesInterval(column.name) && looksLikeTimes(column),
  );
  if (!clock) return;
  // A step that is no frame interval in any unit is most likely a second or so.
  const rowNs = toNs(typicalStep(clock) ?? 0, clock.unit ?? plausibleUnit(clock, undefined) ?? 's');
  const rate = typicalValue(fps);
  if ((rate * rowNs) / SECOND < MIN_FRAMES_PER_POLL) return;
  throw new Failure(
    `the rows are polls, not frames: column ${label(clock)} has one every ${Number((rowNs / MS).toPrecision(2))} ms, ` +
      `while ${label(fps)} is about ${Math.round(rate)}. Log every frame instead; in MangoHud, set log_interval=0`,
  );
}
