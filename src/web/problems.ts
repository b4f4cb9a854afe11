// Finds what the live page leads with.
import { printable } from '../base/printable.js';
import { SECOND } from '../base/units.js';
import { screenText } from '../display/screen/screen-text.js';
import type { DisplaySnapshot, Snapshot } from '../protocol/snapshot.js';
import type { FrameCounts, ScreenStatus } from '../protocol/status.js';
import type { Problem } from './page-data.js';

type Connection = Snapshot['connections'][number];

/** Every client misses a frame now and then. The alert for jank has the same share. */
const TOLERABLE_JANK_SHARE = 0.05;
const TOLERABLE_JANKY_FRAMES = 3;
/** Jank is judged over one to two of these, so that an old spell passes and a new one shows. */
const JANK_WINDOW_NS = 15 * SECOND;
/** A client with fewer frames than this has not yet shown that it animates. */
const MIN_FRAMES_TO_STOP = 10;
const MAX_CLIENT_PROBLEMS = 5;

const fault = (subject: string, text: string): Problem => ({ level: 'fault', subject, text });
const note = (subject: string, text: string): Problem => ({ level: 'note', subject, text });
const faultsFirst = (a: Problem, b: Problem): number =>
  Number(b.level === 'fault') - Number(a.level === 'fault');

export class ProblemFinder {
  /** Each connection's counts at the start of the last two windows, by its id. */
  private older = new Map<number, FrameCounts | null>();
  private newer = this.older;
  private newerStartNs = -Infinity;

  /** A note is something that may be meant. */
  find({ displays, screens = [], connections, uptimeNs }: Snapshot): Problem[] {
    if (uptimeNs - this.newerStartNs >= JANK_WINDOW_NS) {
      this.older = this.newer;
      this.newer = new Map(connections.map(({ id, frames }) => [id, frames]));
      this.newerStartNs = uptimeNs;
    }
    const ofClients = connections.flatMap((client) => this.clientProblems(client)).sort(faultsFirst);
    const hidden = ofClients.splice(MAX_CLIENT_PROBLEMS).length;
    return [
      ...screens.flatMap(screenProblems),
      ...(displays.length === 0 ? [fault('No display', 'is connected, so vsyncs are synthetic.')] : []),
      ...displays.flatMap((display) => displayProblems(display, screens)),
      ...ofClients,
      ...(hidden > 0 ? [note(`${hidden} more`, 'like these: "vsyncd status" lists every client.')] : []),
    ].sort(faultsFirst);
  }

  private clientProblems({ id, name, reading, frames }: Connection): Problem[] {
    const who = printable(name) || `Client ${id}`;
    if (!reading) return [fault(who, 'has stopped reading its events.')];
    if (frames === null) return [];
    if (frames.fps === 0 && frames.total >= MIN_FRAMES_TO_STOP)
      return [note(who, 'has stopped drawing. It may just be idle.')];
    const before = this.older.get(id);
    const total = frames.total - (before?.total ?? 0);
    const janky = frames.janky - (before?.janky ?? 0);
    if (janky <= Math.max(TOLERABLE_JANKY_FRAMES, TOLERABLE_JANK_SHARE * total)) return [];
    const [cause] = Object.entries(frames.byCause)
      .map(([cause, count]) => [cause, count - (before?.byCause[cause] ?? 0)] as const)
      .reduce((most, each) => (each[1] > most[1] ? each : most));
    return [fault(who, `is janky: ${janky} of its last ${total} frames, mostly ${cause}.`)];
  }
}

function screenProblems(screen: ScreenStatus): Problem[] {
  const text = `is ${screenText(screen).join(': ')}.`;
  if (screen.state === 'frozen' || screen.state === 'unplugged') return [fault(screen.name, text)];
  return screen.state === 'dark' ? [note(screen.name, text)] : [];
}

function displayProblems(
  { name, state, fallback, reason }: DisplaySnapshot,
  screens: readonly ScreenStatus[],
): Problem[] {
  const problems = fallback
    ? [fault(name, `runs on a fallback timer, which drifts against the panel: ${printable(reason)}.`)]
    : [];
  const isDark = screens.some((screen) => screen.name === name && screen.state === 'dark');
  if (state === 'stalled')
    problems.push(fault(name, 'is lit but gives no vblanks, so vsyncs are synthetic.'));
  if (state === 'variable')
    problems.push(note(name, 'refreshes at no steady rate, so it cannot be predicted.'));
  if (state === 'acquiring')
    problems.push(note(name, 'is still being measured, so its predictions are rough.'));
  if (state === 'off' && !isDark) problems.push(note(name, 'is off.'));
  return problems;
}
