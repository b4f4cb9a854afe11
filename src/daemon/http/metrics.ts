// Turns a snapshot into Prometheus metrics. docs/reference/monitoring.md lists them.
// biome-ignore-all format: one metric a line
import { Counter, Gauge, Registry } from 'prom-client';
import { printable } from '../../base/printable.js';
import { SECOND } from '../../base/units.js';
import { JANK_CAUSES } from '../../core/frames/jank.js';
import type { Snapshot } from '../../protocol/snapshot.js';
import { DISPLAY_STATES } from '../../protocol/status.js';
import type { Reply } from './http-server.js';
import { MetricGroup } from './metric-group.js';

const seconds = (ns: number): number => ns / SECOND;

/**
 * Two names must never give one label, or Prometheus sees a series twice. UTF-8 would turn every lone surrogate into
 * the same character, so those are escaped, and so is text that looks like an escape.
 */
function clientLabel(name: string): string {
  return printable(name.replaceAll('\\u', '\\u005cu'));
}

function oneOf(choices: readonly string[], actual: string): Record<string, number> {
  return Object.fromEntries(choices.map((choice) => [choice, Number(choice === actual)]));
}

/** A timer display has no screen, and a screen that was unplugged has no display. */
function connectedByName({ displays, screens = [] }: Snapshot): Map<string, boolean> {
  return new Map([...displays.map(({ name }) => [name, true] as const), ...screens.map(({ name, state }) => [name, state !== 'unplugged'] as const)]);
}

const registry = new Registry();
/** The metrics collect synchronously, so scrapes that overlap do not mix their snapshots. */
let current: Snapshot;

const perDaemon = new MetricGroup(registry, [], () => [[{}, current]]);
perDaemon.add(Gauge, 'build_info', 'Always 1. The label gives the version of vsyncd.', (s) => ({ [s.version]: 1 }), 'version');
perDaemon.add(Gauge, 'uptime_seconds', 'Time since the daemon started.', (s) => seconds(s.uptimeNs));
perDaemon.add(Gauge, 'realtime_priority', "The timing thread's SCHED_FIFO priority, or 0.", (s) => s.realtimePriority);
perDaemon.add(Gauge, 'clients', 'Open client connections.', (s) => s.connectionCounts, 'transport');
perDaemon.add(Counter, 'connections_refused_total', 'Connections refused or closed for breaking an access rule, a limit or the protocol.', (s) => s.refusals);
perDaemon.add(Gauge, 'vsync_phase', '1 for the set of work durations in use, and 0 for the others.', (s) => oneOf(['late', 'early', 'earlyGpu'], s.vsyncPhase), 'phase');
perDaemon.add(Gauge, 'compositor_connected', '1 while a compositor is registered.', (s) => Number(s.compositor !== null));
perDaemon.add(Counter, 'compositor_missed_frames_total', 'Late frames of the connected compositor, by whether the GPU or the display hardware composed them.', (s) => ({ gpu: s.compositor?.gpuMissedFrames ?? 0, hardware: s.compositor?.hardwareMissedFrames ?? 0 }), 'by');
perDaemon.add(Counter, 'compositor_backpressured_frames_total', 'Frames of the connected compositor that were delayed because the previous one was not yet shown.', (s) => s.compositor?.backpressuredFrames ?? 0);
// Not prom-client's default metrics: their event loop monitor wakes the process 100 times a second.
perDaemon.add(Counter, 'process_cpu_seconds_total', 'User and system CPU time of the daemon.', () => Object.values(process.cpuUsage()).reduce((sum, us) => sum + us / 1e6, 0));
perDaemon.add(Gauge, 'process_resident_memory_bytes', 'Resident memory of the daemon.', () => process.memoryUsage.rss());

const perDisplay = new MetricGroup(registry, ['display'], () => current.displays.map((d) => [{ display: d.name }, d] as const));
perDisplay.add(Gauge, 'display_info', 'Always 1. The label gives the source of vsync: drm or timer.', (d) => ({ [d.source]: 1 }), 'source');
perDisplay.add(Gauge, 'display_state', "1 for the display's current state, and 0 for the others.", (d) => oneOf(DISPLAY_STATES, d.state), 'state');
perDisplay.add(Gauge, 'display_fallback', '1 if the display runs on a timer because DRM could not be used.', (d) => Number(d.fallback));
perDisplay.add(Gauge, 'display_pacesetter', '1 for the display that clients follow by default.', (d) => Number(d.pacesetter));
perDisplay.add(Gauge, 'period_seconds', 'Measured time between vsyncs.', (d) => seconds(d.periodNs));
perDisplay.add(Gauge, 'nominal_period_seconds', 'Time between vsyncs according to the mode.', (d) => seconds(d.nominalPeriodNs));
perDisplay.add(Gauge, 'refresh_rate_hertz', 'Measured refresh rate.', (d) => d.refreshHz);
perDisplay.add(Gauge, 'render_rate_hertz', 'Rate at which clients are woken: the refresh rate divided by the render divisor.', (d) => d.refreshHz / d.renderDivisor);
perDisplay.add(Gauge, 'jitter_seconds', 'Standard deviation of the vblank timestamps.', (d) => seconds(d.jitterNs));
perDisplay.add(Gauge, 'prediction_uncertainty_seconds', 'Estimated standard deviation of the predicted time of the next vsync.', (d) => seconds(d.uncertaintyNs));
perDisplay.add(Gauge, 'last_sample_age_seconds', 'Time since the last vblank that was measured.', (d) => (d.lastSampleAgeNs === null ? {} : seconds(d.lastSampleAgeNs)));
perDisplay.add(Gauge, 'hardware_vsync_enabled', '1 while vsyncd has a vblank request open. Many drivers keep the interrupt on for up to 5 s after that.', (d) => Number(d.hardwareVsync));
perDisplay.add(Gauge, 'wakeup_lead_seconds', 'How early events are sent, so that they arrive on time.', (d) => seconds(d.dispatch.leadNs));
perDisplay.add(Counter, 'hardware_vsync_enabled_seconds_total', 'Time for which vsyncd had a vblank request open. Many drivers keep the interrupt on for up to 5 s after each.', (d) => seconds(d.hardwareVsyncOnNs));
perDisplay.add(Counter, 'samples_taken_total', 'Vblank timestamps that the model accepted.', (d) => d.counters.samplesTaken);
perDisplay.add(Counter, 'samples_rejected_total', 'Vblank timestamps rejected as outliers, repeats or implausible.', (d) => d.counters.samplesRejected);
perDisplay.add(Counter, 'present_times_taken_total', 'Present times from the compositor that the model accepted.', (d) => d.counters.presentTimesTaken);
perDisplay.add(Counter, 'resyncs_total', 'Times that vsyncd began to request vblanks, including single probes.', (d) => d.counters.resyncs);
perDisplay.add(Counter, 'stalls_total', 'Times that the driver stopped giving vblanks.', (d) => d.counters.stalls);
perDisplay.add(Counter, 'mode_changes_total', 'Changes of the display mode.', (d) => d.counters.modeChanges);
perDisplay.add(Counter, 'events_sent_total', "Vsync events written to clients' sockets.", (d) => d.counters.eventsSent);
perDisplay.add(Counter, 'events_dropped_total', "Vsync events dropped because a client's socket was full.", (d) => d.counters.eventsDropped);
perDisplay.add(Counter, 'time_at_refresh_rate_seconds_total', 'Time for which the display was on, at each nominal refresh rate.', (d) => Object.fromEntries(d.timeAtRate.map(({ hz, durationNs }) => [hz ?? 'other', seconds(durationNs)])), 'hz');
perDisplay.addHistogram('prediction_error_seconds', 'Absolute difference between measured and predicted vblank times, while locked.', (d) => d.predictionError);
perDisplay.addHistogram('wakeup_lateness_seconds', 'Time from when each batch of events was due until it was sent. An early batch counts as 0.', (d) => d.wakeUpLateness);

const perScreen = new MetricGroup(registry, ['display'], () => (current.screens ?? []).map((s) => [{ display: s.name }, s] as const));
perScreen.add(Gauge, 'screen_lit', '1 while the screen is lit, and 0 while it is dark. Absent once it is unplugged.', (s) => (s.state === 'unplugged' ? {} : Number(s.state !== 'dark')));
perScreen.add(Gauge, 'screen_update_rate_hertz', 'How often the picture is replaced, by whatever program. Absent where that cannot be told.', (s) => s.updateRateHz ?? {});
perScreen.add(Gauge, 'screen_unchanged_seconds', 'Time since the picture was last seen to be replaced. Absent where that cannot be told.', (s) => (s.unchangedNs === null ? {} : seconds(s.unchangedNs)));

const perName = new MetricGroup(registry, ['display'], () => [...connectedByName(current)].map(([display, connected]) => [{ display }, connected] as const));
perName.add(Gauge, 'display_connected', '1 for a connected display, and 0 for one that was unplugged since the daemon started.', Number);

const perClient = new MetricGroup(registry, ['client'], () => current.framesByName.map((c) => [{ client: clientLabel(c.name) }, c] as const));
perClient.add(Gauge, 'client_frame_rate_hertz', 'Frames per second reported by the clients of this name.', (c) => c.fps);
perClient.add(Counter, 'client_frames_total', 'Frames reported by the clients of this name.', (c) => c.total);
perClient.add(Counter, 'client_janky_frames_total', 'Reported frames that were not shown at the predicted time.', (c) => c.janky);
perClient.add(Counter, 'client_jank_causes_total', 'Janky frames by cause. A frame may have several causes.', (c) => Object.fromEntries(JANK_CAUSES.map((cause) => [cause, c.byCause[cause] ?? 0])), 'cause');

export async function renderMetrics(snapshot: Snapshot): Promise<Reply> {
  current = snapshot;
  return { contentType: registry.contentType, body: await registry.metrics() };
}
