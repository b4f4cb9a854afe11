// Turns a snapshot into Prometheus metrics. docs/metrics.md lists them.
import { AggregatorRegistry, Registry } from 'prom-client';
import { BUCKET_BOUNDS_NS, type HistogramSnapshot } from '../../base/histogram.js';
import { printable } from '../../base/printable.js';
import { SECOND } from '../../base/units.js';
import { JANK_CAUSES } from '../../core/frames/jank.js';
import type { DisplaySnapshot, Snapshot } from '../../protocol/snapshot.js';
import { DISPLAY_STATES } from '../../protocol/status.js';

export const METRICS_CONTENT_TYPE: string = Registry.PROMETHEUS_CONTENT_TYPE;

interface Sample {
  readonly value: number;
  readonly labels?: Readonly<Record<string, string | number>>;
  readonly suffix?: string;
}

type Reading<From> = (from: From) => number | readonly Sample[];
type Definition<From> = readonly [
  type: 'gauge' | 'counter' | 'histogram',
  name: string,
  help: string,
  read: Reading<From>,
];

const seconds = (ns: number): number => ns / SECOND;

/**
 * Two names must never give one label, or Prometheus sees a series twice. UTF-8 would turn every lone surrogate into
 * the same character, so those are escaped, and so is text that looks like an escape.
 */
function clientLabel(name: string): string {
  return printable(name.replaceAll('\\u', '\\u005cu'));
}

function oneOf(label: string, choices: readonly string[], actual: string): Sample[] {
  return choices.map((choice) => ({ labels: { [label]: choice }, value: Number(choice === actual) }));
}

function byLabel(label: string, values: Readonly<Record<string, number>>): Sample[] {
  return Object.entries(values).map(([key, value]) => ({ labels: { [label]: key }, value }));
}

function buckets({ counts, sumNs }: HistogramSnapshot): Sample[] {
  let total = 0;
  const cumulative = counts.map((count, index) => {
    const boundNs = BUCKET_BOUNDS_NS[index];
    total += count;
    return {
      suffix: '_bucket',
      labels: { le: boundNs === undefined ? '+Inf' : seconds(boundNs) },
      value: total,
    };
  });
  return [...cumulative, { suffix: '_sum', value: seconds(sumNs) }, { suffix: '_count', value: total }];
}

// biome-ignore format: one metric a line
const PER_DISPLAY: readonly Definition<DisplaySnapshot>[] = [
  ['gauge', 'display_info', 'Always 1. The source is drm or timer.', (d) => [{ labels: { source: d.source }, value: 1 }]],
  ['gauge', 'display_state', '1 for the state that the display is in.', (d) => oneOf('state', DISPLAY_STATES, d.state)],
  ['gauge', 'display_fallback', '1 if a timer stands in because DRM could not be used.', (d) => Number(d.fallback)],
  ['gauge', 'display_pacesetter', '1 for the display that clients follow by default.', (d) => Number(d.pacesetter)],
  ['gauge', 'period_seconds', 'Measured time between vsyncs.', (d) => seconds(d.periodNs)],
  ['gauge', 'nominal_period_seconds', 'Time between vsyncs according to the mode.', (d) => seconds(d.nominalPeriodNs)],
  ['gauge', 'refresh_rate_hertz', 'Measured refresh rate.', (d) => d.refreshHz],
  ['gauge', 'render_rate_hertz', 'Rate at which clients are woken: the refresh rate over a divisor.', (d) => d.refreshHz / d.renderDivisor],
  ['gauge', 'jitter_seconds', 'Standard deviation of the vblank timestamps.', (d) => seconds(d.jitterNs)],
  ['gauge', 'prediction_uncertainty_seconds', "The model's own estimate of its error at the next vsync.", (d) => seconds(d.uncertaintyNs)],
  ['gauge', 'last_sample_age_seconds', 'Time since the last vblank that was measured.', (d) => (d.lastSampleAgeNs === null ? [] : seconds(d.lastSampleAgeNs))],
  ['gauge', 'hardware_vsync_enabled', '1 while a vblank is asked for.', (d) => Number(d.hardwareVsync)],
  ['gauge', 'wakeup_lead_seconds', 'How early events are sent, so that they arrive on time.', (d) => seconds(d.dispatch.leadNs)],
  ['counter', 'hardware_vsync_enabled_seconds_total', 'Time for which a vblank was asked for.', (d) => seconds(d.hardwareVsyncOnNs)],
  ['counter', 'samples_taken_total', 'Vblanks that the model took.', (d) => d.counters.samplesTaken],
  ['counter', 'samples_rejected_total', 'Vblanks that were outliers, repeats or implausible.', (d) => d.counters.samplesRejected],
  ['counter', 'present_times_taken_total', "The compositor's present times that the model took.", (d) => d.counters.presentTimesTaken],
  ['counter', 'resyncs_total', 'Times that hardware vsync was switched on, probes included.', (d) => d.counters.resyncs],
  ['counter', 'stalls_total', 'Times that the driver stopped giving vblanks.', (d) => d.counters.stalls],
  ['counter', 'mode_changes_total', 'Changes of the display mode.', (d) => d.counters.modeChanges],
  ['counter', 'events_sent_total', 'Vsync events that reached a socket.', (d) => d.counters.eventsSent],
  ['counter', 'events_dropped_total', "Vsync events that a client's full socket did not take.", (d) => d.counters.eventsDropped],
  ['counter', 'time_at_refresh_rate_seconds_total', 'Time spent lit at each nominal rate.', (d) => d.timeAtRate.map(({ hz, durationNs }) => ({ labels: { hz: hz ?? 'other' }, value: seconds(durationNs) }))],
  ['histogram', 'prediction_error_seconds', 'Distance of each measured vblank from its prediction, while locked.', (d) => buckets(d.predictionError)],
  ['histogram', 'wakeup_lateness_seconds', 'How long after its planned time each batch of events was sent; 0 if before.', (d) => buckets(d.wakeUpLateness)],
];

// biome-ignore format: one metric a line
const PER_CLIENT: readonly Definition<Snapshot['framesByName'][number]>[] = [
  ['gauge', 'client_frame_rate_hertz', 'Frames a second that the clients of this name report.', (c) => c.fps],
  ['counter', 'client_frames_total', 'Frames that were reported.', (c) => c.total],
  ['counter', 'client_janky_frames_total', 'Reported frames that were not shown when predicted.', (c) => c.janky],
  ['counter', 'client_jank_causes_total', 'Janky frames by cause. A frame may have several.', (c) => JANK_CAUSES.map((cause) => ({ labels: { cause }, value: c.byCause[cause] ?? 0 }))],
];

// biome-ignore format: one metric a line
const PER_DAEMON: readonly Definition<Snapshot>[] = [
  ['gauge', 'build_info', 'Always 1.', (s) => [{ labels: { version: s.version }, value: 1 }]],
  ['gauge', 'uptime_seconds', 'Time since the daemon started.', (s) => seconds(s.uptimeNs)],
  ['gauge', 'realtime_priority', "The timing thread's SCHED_FIFO priority, or 0.", (s) => s.realtimePriority],
  ['gauge', 'clients', 'Open connections.', (s) => byLabel('transport', s.connectionCounts)],
  ['counter', 'connections_refused_total', 'Sockets that were refused or closed for breaking a rule.', (s) => s.refusals],
  ['gauge', 'vsync_phase', '1 for the set of work durations in use.', (s) => oneOf('phase', ['late', 'early', 'earlyGpu'], s.vsyncPhase)],
  ['gauge', 'compositor_connected', '1 while a compositor is registered.', (s) => Number(s.compositor !== null)],
  ['counter', 'compositor_missed_frames_total', "The present compositor's frames that were late, by what composed them.", (s) => byLabel('by', { gpu: s.compositor?.gpuMissedFrames ?? 0, hardware: s.compositor?.hardwareMissedFrames ?? 0 })],
  ['counter', 'compositor_backpressured_frames_total', 'Its frames that were put off because the one before was still pending.', (s) => s.compositor?.backpressuredFrames ?? 0],
  // Not prom-client's default metrics: their event loop monitor wakes the process 100 times a second.
  ['counter', 'process_cpu_seconds_total', 'User and system time of the daemon.', () => Object.values(process.cpuUsage()).reduce((sum, us) => sum + us / 1e6, 0)],
  ['gauge', 'process_resident_memory_bytes', 'Resident memory of the daemon.', () => process.memoryUsage.rss()],
];

function collect<From>(
  definitions: readonly Definition<From>[],
  subjects: readonly From[],
  labelsOf: (subject: From) => Sample['labels'],
): object[] {
  return definitions.map(([type, shortName, help, read]) => {
    const name = `vsyncd_${shortName}`;
    const values = subjects.flatMap((subject) => {
      const reading = read(subject);
      const samples = typeof reading === 'number' ? [{ value: reading } as Sample] : reading;
      return samples.map(({ value, labels, suffix = '' }) => ({
        metricName: name + suffix,
        labels: { ...labelsOf(subject), ...labels },
        value,
      }));
    });
    return { name, help, type, values, aggregator: 'first' };
  });
}

/** The counting is done on the timing thread, so prom-client gets finished values, as it would from a cluster. */
export function renderMetrics(snapshot: Snapshot): Promise<string> {
  const metrics = [
    ...collect(PER_DAEMON, [snapshot], () => ({})),
    ...collect(PER_DISPLAY, snapshot.displays, ({ name }) => ({ display: name })),
    ...collect(PER_CLIENT, snapshot.framesByName, ({ name }) => ({ client: clientLabel(name) })),
  ];
  return AggregatorRegistry.aggregate([metrics]).metrics();
}
