// The status for people, in the spirit of `dumpsys SurfaceFlinger`.
import { printable } from '../base/printable.js';
import { MS, SECOND, US } from '../base/units.js';
import { formatSpan, screenText } from '../display/screen/screen-text.js';
import type {
  CompositorStatus,
  ConnectionStatus,
  DisplayStatus,
  FrameCounts,
  ScreenStatus,
  Status,
} from '../protocol/status.js';

const ms = (ns: number): string => `${(ns / MS).toFixed(3)} ms`;
const us = (ns: number): string => `${(ns / US).toFixed(1)} us`;
const hz = (periodNs: number): string => `${(SECOND / periodNs).toFixed(3)} Hz`;
const row = (label: string, text: string): string => `  ${label.padEnd(16)}${text}`;

/** Android calls the usual set of work durations "late", which reads as a fault. */
const PHASE_NOTES: Readonly<Record<Status['vsyncPhase'], string>> = {
  late: '',
  early: ' (early wake-up)',
  earlyGpu: ' (early wake-up, for GPU composition)',
};

const HARDWARE_VSYNC: Readonly<Record<DisplayStatus['hardwareVsyncState'], string>> = {
  enabled: 'measuring',
  disabled: 'resting until the model needs a sample',
  disallowed: 'resting in this power mode',
};

export function statusText(status: Status): string {
  const priority =
    status.realtimePriority > 0 ? `SCHED_FIFO ${status.realtimePriority}` : 'no real-time priority';
  const total = Object.values(status.connectionCounts).reduce((sum, count) => sum + count, 0);
  const hidden = total - status.connections.length;
  const lines = [
    `vsyncd ${status.version}, pid ${status.pid}, up ${formatSpan(status.uptimeNs)}, ${priority}`,
    ...screensWithoutDisplay(status).flatMap((screen) => [
      '',
      `Display ${screen.name}: ${screenText(screen).join('; ')}`,
    ]),
    ...(status.displays.length === 0 ? ['', 'No display is connected; vsyncs are synthetic.'] : []),
    ...status.displays.flatMap((display) => ['', ...displayLines(display, status)]),
    '',
    compositorLine(status.compositor),
    '',
    `Connections: ${total}${hidden > 0 ? `, ${hidden} of them other users' and not shown` : ''}`,
    ...status.connections.flatMap((connection) => connectionLines(connection, status)),
  ];
  return lines.map(printable).join('\n');
}

function screensWithoutDisplay({ displays, screens = [] }: Status): ScreenStatus[] {
  return screens.filter((screen) => !displays.some(({ name }) => name === screen.name));
}

function displayLines(display: DisplayStatus, status: Status): string[] {
  const { mode, counters, dispatch, lastSampleAgeNs } = display;
  const screen = status.screens?.find(({ name }) => name === display.name);
  const size = mode.width > 0 ? `${mode.width}x${mode.height} at ` : '';
  const sampled =
    lastSampleAgeNs === null ? 'no sample yet' : `last sample ${formatSpan(lastSampleAgeNs)} ago`;
  const timers = Object.entries(display.policyTimers).filter(([, state]) => state !== 'off');
  const policy = [
    `render divisor ${display.renderDivisor}`,
    `chosen by ${display.rateReason}`,
    ...timers.map(([name, state]) => `${name} timer ${state}`),
  ];
  const overrides = display.frameRateOverrides.map((each) => `uid ${each.uid} at ${each.hz} Hz`);
  const states = [
    display.state,
    ...(screen?.state === 'frozen' ? ['picture frozen'] : []),
    ...(display.fallback ? ['on a fallback timer'] : []),
    ...(display.injecting ? ['held for injection'] : []),
  ];
  const modeFacts = [
    `${size}${hz(mode.periodNs)}`,
    display.blankingNs > 0 ? `blanking ${ms(display.blankingNs)}` : 'no blanking',
    `variable refresh ${display.variableRefresh ? 'on' : 'off'}`,
    `power ${display.powerMode}`,
    ...(display.hdcpLevel === null ? [] : [`HDCP ${display.hdcpLevel}`]),
  ];
  return [
    `Display ${display.name}${display.pacesetter ? ' (pacesetter)' : ''}: ${states.join(', ')}`,
    ...(screen ? [row('screen', screenText(screen).join('; '))] : []),
    row('source', `${display.source}: ${display.reason}`),
    row('mode', modeFacts.join(', ')),
    row(
      'model',
      `${display.refreshHz.toFixed(4)} Hz, period ${display.periodNs} ns, jitter ${us(display.jitterNs)}, uncertainty ${us(display.uncertaintyNs)}`,
    ),
    row(
      'hardware vsync',
      `${HARDWARE_VSYNC[display.hardwareVsyncState]}, ${sampled}, a request was open for ${formatSpan(display.hardwareVsyncOnNs)} in all`,
    ),
    row(
      'samples',
      `${counters.samplesTaken} taken, ${counters.samplesRejected} rejected, ${counters.presentTimesTaken} present times, ${counters.resyncs} resyncs, ${counters.stalls} stalls`,
    ),
    row(
      'dispatch',
      `lead ${us(dispatch.leadNs)}, slack ${us(dispatch.slackNs)}, minimum vsync distance ${ms(dispatch.minVsyncDistanceNs)}`,
    ),
    ...Object.entries(display.sources).map(([source, { workDurationNs, readyDurationNs }]) =>
      row(
        `  ${source}`,
        `work ${ms(workDurationNs)}, ready ${ms(readyDurationNs)}${PHASE_NOTES[status.vsyncPhase]}`,
      ),
    ),
    row('events', `${counters.eventsSent} sent, ${counters.eventsDropped} dropped`),
    row('policy', policy.join(', ')),
    ...(overrides.length > 0 ? [row('overrides', overrides.join(', '))] : []),
    row(
      'time at rate',
      display.timeAtRate.map((each) => `${each.hz ?? 'other'} Hz: ${formatSpan(each.durationNs)}`).join(', '),
    ),
  ];
}

function compositorLine(compositor: CompositorStatus | null): string {
  if (compositor === null) return 'Compositor: none';
  const { frameScheduled, missedFrames, gpuMissedFrames, hardwareMissedFrames, backpressuredFrames } =
    compositor;
  const missed = `${missedFrames} missed (${gpuMissedFrames} GPU, ${hardwareMissedFrames} hardware)`;
  return `Compositor: ${frameScheduled ? 'frame scheduled' : 'idle'}, ${missed}, ${backpressuredFrames} put off`;
}

function connectionLines(connection: ConnectionStatus, status: Status): string[] {
  const { id, name, pid, uid, request, rate, wakeUpNs, vote, frames } = connection;
  const direct = connection.transport === 'direct';
  const asked = request === 'periodic' ? `rate ${rate}` : `request ${request}`;
  const events = `${connection.eventsSent} sent, ${connection.eventsDropped} dropped${connection.reading === false ? ', and it has stopped reading them' : ''}`;
  const wakeUp =
    wakeUpNs === null ? 'not armed' : `wakes in ${ms(Number(BigInt(wakeUpNs) - BigInt(status.nowNs)))}`;
  const work = `work ${ms(connection.workDurationNs)}${connection.adaptive ? ' (adaptive)' : ''}`;
  return [
    `  #${id} ${JSON.stringify(name)}: pid ${pid}, uid ${uid}, ${connection.transport}, ${connection.source} on ${connection.display}, ${direct ? 'times itself' : asked}`,
    row('  callback', `${work}, ready ${ms(connection.readyDurationNs)}${direct ? '' : `, ${wakeUp}`}`),
    ...(direct ? [] : [row('  events', events)]),
    ...(vote === null ? [] : [row('  vote', Object.values(vote).join(' '))]),
    ...(frames === null ? [] : [row('  frames', framesText(frames))]),
  ];
}

function framesText({ fps, total, janky, byCause }: FrameCounts): string {
  const causes = Object.entries(byCause).map(([cause, count]) => `${count} ${cause}`);
  return `${fps.toFixed(1)} fps, ${total} in all, ${janky} janky${causes.length > 0 ? ` (${causes.join(', ')})` : ''}`;
}
