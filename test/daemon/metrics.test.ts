import { readFileSync } from 'node:fs';
import { Counter, Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { Histogram } from '../../src/base/histogram.js';
import { MetricGroup } from '../../src/daemon/http/metric-group.js';
import { renderMetrics } from '../../src/daemon/http/metrics.js';
import { SNAPSHOT_OF_SCREENS } from '../display/screen/statuses.js';
import { inCheckout, parseMetrics, startDaemon, until } from '../support/daemon.js';
import { rawClient } from '../support/raw-client.js';

async function reportAs(daemon, name) {
  const client = await rawClient(daemon.socket);
  await client.call('connect', { name });
  await client.call('reportFrame', { vsyncId: (await client.call('getLatestVsyncEventData')).vsyncId });
  return client;
}

/** "type name label..." for each metric. */
async function describeMetrics() {
  const daemon = await startDaemon();
  await (await reportAs(daemon, 'player')).call('setVsyncRate', { rate: 1 });
  const text = await (await fetch(`${daemon.url}/metrics`)).text();
  return [...text.matchAll(/^# TYPE (\S+) (\S+)\n\w+(.*)/gm)].map(([, name, type, rest]) =>
    [type, name, ...(rest.match(/\w+(?==")/g)?.sort() ?? [])].join(' '),
  );
}

test('names, types and labels: a line that has to change or go is a broken promise', async () => {
  const metrics = await describeMetrics();
  expect(metrics.join('\n')).toMatchInlineSnapshot(`
    "gauge vsyncd_build_info version
    gauge vsyncd_uptime_seconds
    gauge vsyncd_realtime_priority
    gauge vsyncd_clients transport
    counter vsyncd_connections_refused_total
    gauge vsyncd_vsync_phase phase
    gauge vsyncd_compositor_connected
    counter vsyncd_compositor_missed_frames_total by
    counter vsyncd_compositor_backpressured_frames_total
    counter vsyncd_process_cpu_seconds_total
    gauge vsyncd_process_resident_memory_bytes
    gauge vsyncd_display_info display source
    gauge vsyncd_display_state display state
    gauge vsyncd_display_fallback display
    gauge vsyncd_display_pacesetter display
    gauge vsyncd_period_seconds display
    gauge vsyncd_nominal_period_seconds display
    gauge vsyncd_refresh_rate_hertz display
    gauge vsyncd_render_rate_hertz display
    gauge vsyncd_jitter_seconds display
    gauge vsyncd_prediction_uncertainty_seconds display
    gauge vsyncd_last_sample_age_seconds display
    gauge vsyncd_hardware_vsync_enabled display
    gauge vsyncd_wakeup_lead_seconds display
    counter vsyncd_hardware_vsync_enabled_seconds_total display
    counter vsyncd_samples_taken_total display
    counter vsyncd_samples_rejected_total display
    counter vsyncd_present_times_taken_total display
    counter vsyncd_resyncs_total display
    counter vsyncd_stalls_total display
    counter vsyncd_mode_changes_total display
    counter vsyncd_events_sent_total display
    counter vsyncd_events_dropped_total display
    counter vsyncd_time_at_refresh_rate_seconds_total display hz
    histogram vsyncd_prediction_error_seconds display le
    histogram vsyncd_wakeup_lateness_seconds display le
    gauge vsyncd_display_connected display
    gauge vsyncd_client_frame_rate_hertz client
    counter vsyncd_client_frames_total client
    counter vsyncd_client_janky_frames_total client
    counter vsyncd_client_jank_causes_total cause client"
  `);
  const manual = readFileSync(inCheckout('docs/reference/monitoring.md'), 'utf8');
  for (const line of metrics) expect(manual).toContain(`\`${line.split(' ')[1].replace('vsyncd_', '')}\``);
});

test('they follow the displays and the clients', async () => {
  const daemon = await startDaemon({ args: ['--hz', '50,100'] });
  const client = await reportAs(daemon, 'player');
  await client.call('setVsyncRate', { rate: 1 });
  await client.next('vsync', 10);
  await client.call('setPowerMode', { mode: 'off', display: 'timer-1' });
  await until(
    async () => (await daemon.scrape())['vsyncd_prediction_error_seconds_count{display="timer-0"}'] > 0,
  );
  const metrics = await daemon.scrape();
  expect(metrics).toMatchObject({
    'vsyncd_period_seconds{display="timer-0"}': 0.02,
    'vsyncd_nominal_period_seconds{display="timer-1"}': 0.01,
    'vsyncd_display_state{display="timer-0",state="locked"}': 1,
    'vsyncd_display_state{display="timer-1",state="off"}': 1,
    'vsyncd_events_sent_total{display="timer-1"}': 0,
    'vsyncd_display_connected{display="timer-1"}': 1,
    'vsyncd_clients{transport="json"}': 1,
    'vsyncd_client_frames_total{client="player"}': 1,
  });
  for (const name of ['events_sent_total', 'wakeup_lateness_seconds_count']) {
    expect(metrics[`vsyncd_${name}{display="timer-0"}`]).toBeGreaterThanOrEqual(10);
  }
});

test('a screen has only the figures that can be told, and an unplugged one stays at 0', async () => {
  const { body } = await renderMetrics(SNAPSHOT_OF_SCREENS);
  const series = body.match(/^vsyncd_(screen_|display_connected).*/gm);
  expect(series).toEqual([
    ...[1, 1, 1, 1, 0].map((lit, i) => `vsyncd_screen_lit{display="DP-${i + 1}"} ${lit}`),
    'vsyncd_screen_update_rate_hertz{display="DP-1"} 24',
    'vsyncd_screen_update_rate_hertz{display="DP-2"} 0',
    'vsyncd_screen_unchanged_seconds{display="DP-1"} 0.25',
    'vsyncd_screen_unchanged_seconds{display="DP-2"} 300',
    ...[1, 1, 1, 1, 1, 0].map(
      (connected, i) => `vsyncd_display_connected{display="DP-${i + 1}"} ${connected}`,
    ),
  ]);
  const manual = readFileSync(inCheckout('docs/reference/monitoring.md'), 'utf8');
  for (const line of series) expect(manual).toContain(`\`${/vsyncd_(\w+)/.exec(line)[1]}\``);
});

test('a scrape copies each total, and forgets a subject that has gone', async () => {
  const registry = new Registry();
  let totals = { a: 3, b: 0 };
  const group = new MetricGroup(registry, ['id'], () => Object.entries(totals).map(([id, n]) => [{ id }, n]));
  group.add(Counter, 'things_total', 'Things.', (total) => total);
  const first = registry.metrics();
  totals = { a: 5 };
  const second = registry.metrics();
  expect(parseMetrics(await first)).toEqual({
    'vsyncd_things_total{id="a"}': 3,
    'vsyncd_things_total{id="b"}': 0,
  });
  expect(parseMetrics(await second)).toEqual({ 'vsyncd_things_total{id="a"}': 5 });
});

test('a histogram has the released buckets, cumulative, with its exact sum', async () => {
  const histogram = new Histogram();
  for (const ns of [1000, 1001, 300_000, 2e9]) histogram.record(0, ns, ns);
  const registry = new Registry();
  new MetricGroup(registry, [], () => [[{}, histogram]]).addHistogram('h', 'H.', (h) => h.snapshot());
  const bounds =
    '0.000001 0.000005 0.00001 0.000025 0.00005 0.0001 0.00025 0.0005 0.001 0.0025 0.005 0.01 0.05 +Inf';
  const counts = [1, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 4];
  expect(parseMetrics(await registry.metrics())).toEqual({
    ...Object.fromEntries(bounds.split(' ').map((le, i) => [`vsyncd_h_bucket{le="${le}"}`, counts[i]])),
    vsyncd_h_sum: 2.000302001,
    vsyncd_h_count: 4,
  });
});

test('names from clients stay text, and their number is bounded', async () => {
  const daemon = await startDaemon();
  for (const name of [
    'a"} 1\nevil{',
    '\ud800',
    '\ud801',
    ...Array.from({ length: 50 }, (_, i) => `client ${i}`),
  ])
    await reportAs(daemon, name);
  const series = Object.keys(await daemon.scrape());
  expect(series.filter((each) => !each.startsWith('vsyncd_'))).toEqual([]);
  expect(series.filter((each) => each.startsWith('vsyncd_client_frames_total'))).toHaveLength(33);
});

test('the server is read-only, and says what it has', async () => {
  const { url } = await startDaemon();
  expect((await fetch(`${url}/metrics`)).headers.get('content-type')).toMatch(
    /^text\/plain; version=0\.0\.4/,
  );
  expect(await (await fetch(`${url}/healthz`)).text()).toBe('ok\n');
  expect((await fetch(`${url}/`, { method: 'POST' })).status).toBe(405);
  const missing = await fetch(`${url}/nothing`);
  expect([missing.status, await missing.text()]).toEqual([404, expect.stringContaining('/metrics')]);
});
