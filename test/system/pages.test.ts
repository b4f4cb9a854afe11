import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { inCheckout, runCli, scratchFolder, startDaemon, until } from '../support/daemon.js';
import { rawClient } from '../support/raw-client.js';

const MARKUP = '<img src=x onerror=alert(1)>';

async function open(url) {
  const executablePath = execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu'] });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const [problems, requested] = [[], []];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => problems.push(message.text()));
  page.on('request', (request) => requested.push(request.url()));
  await page.goto(url);
  const pointsPlotted = () =>
    page.evaluate('[...plots.values()].map((plot) => plot.data[1].filter((y) => y !== null).length)');
  return { page, problems, requested, pointsPlotted };
}

test('the live page shows displays, plots and clients, follows changes, and loads nothing from outside', async () => {
  const daemon = await startDaemon({ args: ['--hz', '50'] });
  const client = await rawClient(daemon.socket);
  await client.call('connect', { name: MARKUP });
  await client.call('setVsyncRate', { rate: 1 });
  const { page, problems, requested, pointsPlotted } = await open(daemon.url);
  await page.getByText('50.0000 Hz').waitFor();
  expect(await page.locator('#clients td').first().textContent()).toBe(MARKUP);
  expect(await page.locator('img').count()).toBe(0);
  await until(async () => (await pointsPlotted()).every((count) => count > 3));

  await client.call('addVirtualDisplay', { hz: 100 });
  await page.getByText('100.0000 Hz').waitFor();
  expect(await page.locator('canvas').count()).toBe(4);
  expect(problems).toEqual([]);
  expect(requested.filter((url) => !url.startsWith(daemon.url))).toEqual([]);

  daemon.child.kill();
  await page.getByText('The daemon does not answer').waitFor();
});

test("analyze's page draws its plots, and loads nothing", async () => {
  const file = join(scratchFolder(), 'report.html');
  await runCli(['analyze', inCheckout('test/traces/fixtures/simulated-v1.vsync'), '--html', file]);
  const { problems, requested, pointsPlotted } = await open(`file://${file}`);
  expect(Math.max(...(await pointsPlotted()))).toBeGreaterThan(30);
  expect([problems, requested]).toEqual([[], [`file://${file}`]]);
});
