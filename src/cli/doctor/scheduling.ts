import { MS } from '../../base/units.js';
import { addon } from '../../os/addon.js';
import { Looper } from '../../os/looper.js';
import { type Check, type Finding, fine, formatNs, problem } from './finding.js';

const TIMER_SAMPLES = 200;
/** Long enough for the processor to go idle in between, as it does between frames. */
const TIMER_GAP_NS = 2 * MS;
/** A client that wakes later than this has lost a share of its frame that shows. */
const TOLERABLE_LATENESS_NS = 1 * MS;
/** One stray wake-up says little about a machine; one in twenty does. */
const JUDGED_QUANTILE = 0.95;

export function priorityFix(priority: number): string {
  return (
    `run it as a service (sudo vsyncd service install); or add the line "USER - rtprio ${priority}" to ` +
    `/etc/security/limits.conf and log in again; or give a container --ulimit rtprio=${priority}`
  );
}

/** Times this machine's timers at the priority that a daemon of this user would get. */
export function checkScheduling(priority: number, level: 'note' | 'warning'): Finding[] {
  const allowed = addon().setRealtimePriority(priority) >= 0;
  const latenessNs = measureTimer();
  addon().setRealtimePriority(0);
  const realtime = allowed && priority > 0;
  const timerFix = realtime
    ? 'try the performance governor and shallower idle states (cpupower); a virtual machine needs cores of its own'
    : 'on a busy machine, real-time priority removes most of this lateness';
  let priorityFinding = fine('priority', `this user may run at SCHED_FIFO ${priority}`);
  if (priority === 0) {
    priorityFinding = problem(
      'priority',
      'note',
      'realtime_priority is 0',
      'remove that key if wake-ups are late',
    );
  } else if (!allowed) {
    const message = `a daemon that this user starts may not run at SCHED_FIFO ${priority}`;
    priorityFinding = problem('priority', level, message, priorityFix(priority));
  }
  const what = `timers at ${realtime ? 'real-time' : 'ordinary'} priority`;
  return [priorityFinding, judgeLateness('timer', what, latenessNs, realtime ? 'warning' : level, timerFix)];
}

function measureTimer(): number[] {
  const looper = new Looper();
  const latenessNs: number[] = [];
  let dueNs = 0;
  const timer = looper.createTimer(() => latenessNs.push(looper.now() - dueNs));
  while (latenessNs.length < TIMER_SAMPLES) {
    dueNs = looper.now() + TIMER_GAP_NS;
    timer.armAt(dueNs);
    looper.turn(-1);
  }
  timer.close();
  looper.close();
  return latenessNs;
}

export function judgeLateness(
  check: Check,
  what: string,
  latenessNs: readonly number[],
  level: 'note' | 'warning',
  fix: string,
): Finding {
  const sorted = latenessNs.map((ns) => Math.max(0, ns)).sort((a, b) => a - b);
  const at = (quantile: number): number => sorted[Math.floor(quantile * (sorted.length - 1))] ?? 0;
  const figures = `median ${formatNs(at(0.5))}, 95% within ${formatNs(at(JUDGED_QUANTILE))}, worst ${formatNs(at(1))}`;
  const message = `lateness of ${sorted.length} ${what}: ${figures}`;
  return at(JUDGED_QUANTILE) <= TOLERABLE_LATENESS_NS
    ? fine(check, message)
    : problem(check, level, message, fix);
}
