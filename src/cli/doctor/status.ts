// Reads a running daemon's status for whatever explains a stutter.
import type { Settings } from '../../config/settings.js';
import type { JankCause } from '../../core/frames/jank.js';
import type { CompositorStatus, ConnectionStatus, DisplayStatus, Status } from '../../protocol/status.js';
import { type Finding, fine, formatNs, problem } from './finding.js';
import { priorityFix } from './scheduling.js';
import { explainScreens } from './screens.js';

/** Every client misses a frame or an event now and then, at its start above all. */
const TOLERABLE_SHARE = 0.01;
/** The model rejects the odd vblank by design. More than this is the driver's doing. */
const TOLERABLE_REJECTED_SHARE = 0.1;
/** Of thousands of clients on an overloaded machine, the worst few tell the story. */
const MAX_CLIENT_FINDINGS = 10;

const JANK_FIXES: Readonly<Record<JankCause, string>> = {
  appDeadlineMissed:
    'the client finishes after its deadline: make its frames cheaper, or wake it earlier with a larger wakeBeforeNs',
  bufferStuffing:
    'the client draws ahead, so its frames queue up: let it skip one frame, and then draw once for each event',
  cpuDeadlineMissed: 'the compositor finishes late on the CPU: give it more time with durations.sf',
  gpuDeadlineMissed:
    'the compositor finishes late on the GPU: give it more time with durations.early_gpu.sf, or compose less',
  compositorStuffing: "the compositor's frames queue behind a late one: give it more time with durations.sf",
  scheduling: 'frames are shown on another vsync than they were made for: present each at its expected time',
  displayHal:
    'frames were ready but the driver showed them late: look in "journalctl -k", and raise durations.sf',
  predictionError:
    'frames are shown between the predicted vsyncs: check that the display is locked and does not run on a timer',
  dropped: 'frames were never shown: the client draws faster than it is composed, or is hidden',
  unknown: 'the timing fits no known cause: look at "vsyncd trace"',
};

export function explainStatus(status: Status, { realtimePriority }: Settings): Finding[] {
  const displays = status.displays.flatMap((display) => [
    ...explainSource(display),
    explainState(display),
    ...explainPace(display),
    ...explainHistory(display),
  ]);
  if (displays.length === 0) {
    displays.push(
      problem('display', 'warning', 'no display is connected, so vsyncs are synthetic', 'plug one in'),
    );
  }
  return [
    explainPriority(status.realtimePriority, realtimePriority),
    ...displays,
    ...explainScreens(status),
    ...explainCompositor(status.compositor),
    ...explainClients(status.connections),
  ];
}

function explainPriority(actual: number, wanted: number): Finding {
  if (actual > 0) return fine('priority', `the daemon's timing thread runs at SCHED_FIFO ${actual}`);
  const message = "the daemon's timing thread has no real-time priority, so a busy machine delays it";
  if (wanted === 0) return problem('priority', 'note', message, 'remove realtime_priority = 0, and reload');
  return problem('priority', 'warning', message, priorityFix(wanted));
}

function explainSource({ name, fallback, reason }: DisplayStatus): Finding[] {
  if (!fallback) return [];
  const message = `${name} is a timer that stands in for DRM, and drifts against a real panel: ${reason}`;
  const fix =
    'the daemon switches to DRM by itself once a card gives it vblanks; if this machine has no display, set source = "timer"';
  return [problem('display', 'warning', message, fix)];
}

function explainState(display: DisplayStatus): Finding {
  const { name, state, source, refreshHz, jitterNs, powerMode, variableRefresh } = display;
  switch (state) {
    case 'locked':
      return fine(
        'display',
        `${name} (${source}) is locked at ${refreshHz.toFixed(3)} Hz, jitter ${formatNs(jitterNs)}`,
      );
    case 'acquiring': {
      const fix =
        'this is normal just after a start or a mode change; if it lasts, run "vsyncd record" and then "vsyncd analyze"';
      return problem('display', 'warning', `${name} is not locked, so its predictions are rough`, fix);
    }
    case 'variable': {
      if (variableRefresh) {
        const message = `${name} has variable refresh on, so clients are woken at its mode's rate, but not in step with it`;
        return problem(
          'display',
          'note',
          message,
          'if they need to be in step, turn VRR off in the compositor',
        );
      }
      const message = `${name} refreshes at no steady rate, or faster than its mode, so it cannot be predicted`;
      const fix = 'turn variable refresh (VRR, FreeSync) off; on a virtual display, set source = "timer"';
      return problem('display', 'warning', message, fix);
    }
    case 'stalled': {
      const fix =
        'look for errors of the graphics driver in "journalctl -k"; it locks again once vblanks return';
      return problem(
        'display',
        'failure',
        `${name} is lit but gives no vblanks, so vsyncs are synthetic`,
        fix,
      );
    }
    case 'off': {
      const fix =
        powerMode === 'on'
          ? 'wake the display'
          : `wake it, or run "vsyncd ctl set-power on --display ${name}"`;
      return problem('display', 'note', `${name} is off`, fix);
    }
  }
}

/** What slows clients down on purpose. */
function explainPace({
  name,
  injecting,
  renderDivisor,
  rateReason,
  frameRateOverrides,
}: DisplayStatus): Finding[] {
  const findings = frameRateOverrides.map(({ uid, hz }) => {
    const fix = `if that is not intended, run "vsyncd ctl set-override ${uid} 0", or change policy.overrides`;
    return problem('display', 'note', `on ${name}, the clients of uid ${uid} are held to ${hz} Hz`, fix);
  });
  if (injecting) {
    const message = `${name} is held: its vsyncs come only when injected`;
    findings.push(problem('display', 'warning', message, 'end the "vsyncd ctl inject" that is running'));
  }
  if (renderDivisor > 1) {
    const message = `the clients of ${name} run on one vsync in ${renderDivisor} (reason: ${rateReason})`;
    findings.push(
      problem('display', 'note', message, 'if that is not intended, turn policy.render_rate_switching off'),
    );
  }
  return findings;
}

function explainHistory({ name, state, counters }: DisplayStatus): Finding[] {
  const { stalls, samplesTaken, samplesRejected, eventsSent, eventsDropped } = counters;
  const findings: Finding[] = [];
  if (stalls > 0 && state !== 'stalled') {
    const fix = 'compare the times in the daemon\'s log with "journalctl -k"';
    findings.push(problem('display', 'note', `stalls of ${name} since the start: ${stalls}`, fix));
  }
  if (samplesRejected > TOLERABLE_REJECTED_SHARE * (samplesTaken + samplesRejected)) {
    const message = `${samplesRejected} vblanks of ${name} were rejected, and ${samplesTaken} taken`;
    const fix =
      'the driver\'s timestamps are erratic: to see how, run "vsyncd record" and then "vsyncd analyze"';
    findings.push(problem('display', 'warning', message, fix));
  }
  if (eventsDropped > TOLERABLE_SHARE * eventsSent) {
    const message = `${eventsDropped} events of ${name} were dropped since the start, and ${eventsSent} sent`;
    const fix = 'some client did not read its events; "sudo vsyncd doctor" names it while it is connected';
    findings.push(problem('display', 'note', message, fix));
  }
  return findings;
}

function explainCompositor(compositor: CompositorStatus | null): Finding[] {
  if (compositor === null || compositor.missedFrames === 0) return [];
  const { missedFrames, gpuMissedFrames } = compositor;
  const message = `the compositor has missed ${missedFrames} frames, ${gpuMissedFrames} of them composed by the GPU`;
  return [problem('client', 'note', message, 'if the number grows, give it more time with durations.sf')];
}

function explainClients(connections: readonly ConnectionStatus[]): Finding[] {
  const harm = ({ eventsDropped, frames }: ConnectionStatus): number => eventsDropped + (frames?.janky ?? 0);
  const findings = [...connections].sort((a, b) => harm(b) - harm(a)).flatMap(explainClient);
  const more = findings.length - MAX_CLIENT_FINDINGS;
  if (more <= 0) return findings;
  const rest = problem(
    'client',
    'note',
    `${more} more findings like these`,
    '"vsyncd status" lists every client',
  );
  return [...findings.slice(0, MAX_CLIENT_FINDINGS), rest];
}

function explainClient({ name, pid, eventsSent, eventsDropped, frames }: ConnectionStatus): Finding[] {
  const who = `${JSON.stringify(name)} (pid ${pid})`;
  const findings: Finding[] = [];
  if (eventsDropped > TOLERABLE_SHARE * eventsSent) {
    const message = `${who} lost ${eventsDropped} events because it did not read them`;
    findings.push(
      problem('client', 'warning', message, 'find what blocks its event loop, or ask for a lower rate'),
    );
  }
  if (frames !== null && frames.janky > TOLERABLE_SHARE * frames.total) {
    const causes = Object.entries(frames.byCause).sort(([, a], [, b]) => b - a);
    const counts = causes.map(([cause, count]) => `${cause} ${count}`).join(', ');
    const fix = JANK_FIXES[causes[0]?.[0] as JankCause] ?? JANK_FIXES.unknown;
    findings.push(
      problem(
        'client',
        'warning',
        `${who}: ${frames.janky} of ${frames.total} frames were janky (${counts})`,
        fix,
      ),
    );
  }
  return findings;
}
