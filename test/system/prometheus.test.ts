import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { DisplayEventReceiver } from '../../src/client/index.js';
import { renderMetrics } from '../../src/daemon/http/metrics.js';
import { SNAPSHOT_OF_SCREENS } from '../display/screen/statuses.js';
import { inCheckout, startDaemon, startProcess, until } from '../support/daemon.js';

const deployed = (name) => inCheckout(`deploy/${name}`);
const promtool = (args, input) => execFileSync('promtool', args, { input, encoding: 'utf8' });

/** With a client that is always late, so that every series exists. */
async function startBusyDaemon() {
  const daemon = await startDaemon();
  const receiver = await DisplayEventReceiver.connect({ socket: daemon.socket, name: 'a "late"\nplayer' });
  onTestFinished(() => receiver.close());
  receiver
    .on('vsync', (frame) => receiver.reportFrame(frame, { finishedNs: frame.expectedPresentNs }))
    .setVsyncRate(1);
  await once(receiver, 'vsync');
  return daemon;
}

/** A machine without a card has no screens, so made-up ones are served by the daemon's own code. */
async function serveScreens() {
  const { contentType, body } = await renderMetrics(SNAPSHOT_OF_SCREENS);
  const server = createServer((_, response) => response.setHeader('Content-Type', contentType).end(body));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `127.0.0.1:${server.address().port}`;
}

/** With the examples in the configuration switched on: all screens are to be lit, and DP-2 is to move. */
async function startPrometheus({ folder, url }) {
  const screens = await serveScreens();
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const address = `127.0.0.1:${probe.address().port}`;
  await once(probe.close(), 'close');
  const config = readFileSync(deployed('prometheus/prometheus.yml'), 'utf8');
  writeFileSync(
    join(folder, 'prometheus.yml'),
    config
      .replace('127.0.0.1:9479', `${new URL(url).host}", "${screens}`)
      .replace('127.0.0.1:9479;HDMI-A-1', `${screens};DP-2`)
      .replace(', expect_motion: "true" }', ' }')
      .replace(/^( +)#(?! \w)/gm, '$1')
      .replaceAll('15s', '500ms'),
  );
  copyFileSync(deployed('prometheus/vsyncd.rules.yml'), join(folder, 'vsyncd.rules.yml'));
  startProcess(
    [
      'prometheus',
      '--config.file=prometheus.yml',
      '--storage.tsdb.path=data',
      `--web.listen-address=${address}`,
    ],
    { cwd: folder },
  );
  return async (path, query) => {
    const reply = await (
      await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(query)}`)
    ).json();
    expect(reply.error).toBeUndefined();
    return reply.data;
  };
}

test('promtool accepts the configuration and the metrics, and the rules pass their tests', async () => {
  expect(promtool(['check', 'config', deployed('prometheus/prometheus.yml')])).toContain('10 rules found');
  expect(promtool(['test', 'rules', deployed('prometheus/vsyncd.rules.test.yml')])).toContain('SUCCESS');
  const { url } = await startBusyDaemon();
  expect(promtool(['check', 'metrics'], await (await fetch(`${url}/metrics`)).text())).toBe('');
});

test('a real Prometheus scrapes the daemon, and every query finds its series', async () => {
  const ask = await startPrometheus(await startBusyDaemon());
  const values = async (query) => (await ask('query', { query })).result.map(({ value }) => Number(value[1]));
  await until(async () => (await values('count_over_time(vsyncd_client_frames_total[1m])'))[0] > 5);

  const dashboard = JSON.parse(readFileSync(deployed('grafana/vsyncd.json'), 'utf8'));
  const fill = (query) => query.replace(/\$(job|instance)/g, '.+').replaceAll('$__rate_interval', '1m');
  const panelQueries = dashboard.panels.flatMap(({ targets }) => targets.map(({ expr }) => fill(expr)));
  for (const query of panelQueries)
    expect((await values(query)).filter(Number.isFinite), query).not.toEqual([]);

  const [{ rules }] = (await ask('rules')).groups;
  expect(rules.map(({ health }) => health)).toEqual(Array(10).fill('ok'));
  // An alert's query is empty while all is well, so each of its selectors is tried by itself.
  const queries = [...rules, ...dashboard.templating.list.filter(({ type }) => type === 'query')].map(
    ({ query }) => fill(query),
  );
  for (const query of queries) {
    for (const selector of query.match(/\b(up|vsyncd_\w+)(\{.*?\})?/g))
      expect(await values(selector), selector).not.toEqual([]);
  }
  const raised = async (name) =>
    (await ask('alerts')).alerts
      .filter(({ labels }) => labels.alertname === name)
      .map(({ labels }) => labels.display);
  await until(async () => (await raised('VsyncdJank')).length > 0);
  const ofScreens = [
    'VsyncdScreenFrozen',
    'VsyncdScreenDark',
    'VsyncdDisplayUnplugged',
    'VsyncdScreenNeverFlipped',
  ];
  expect(await Promise.all(ofScreens.map(raised))).toEqual([['DP-2'], ['DP-5'], ['DP-6'], []]);
});
