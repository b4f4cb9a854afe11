import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { DisplayEventReceiver } from '../../src/client/index.js';
import { renderPage, renderPlot } from '../../src/web/plot.js';
import { inCheckout, runCli, scratchFolder, startDaemon, until } from '../support/daemon.js';
import { rawClient } from '../support/raw-client.js';

const MARKUP = '<img src=x onerror=alert(1)>';

/** Runs in the browser. For each plot, the widths of the runs of pixel columns that hold the first series' blue. */
function inkedRuns() {
  return [...document.querySelectorAll('canvas')].map((canvas) => {
    // A copy, since Chromium logs a warning when one canvas is read twice.
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext('2d');
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
    const columns = Array(canvas.width).fill(' ');
    for (let i = 0; i < data.length; i += 4) {
      if (data[i + 2] - data[i] > 100 && data[i + 3] > 60) columns[(i / 4) % canvas.width] = 'x';
    }
    return (columns.join('').match(/x+/g) ?? []).map((run) => run.length);
  });
}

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
  const ink = () => page.evaluate(inkedRuns);
  return { page, problems, requested, ink };
}

test('the live page shows displays, plots and clients, follows changes, and loads nothing from outside', async () => {
  const daemon = await startDaemon({ args: ['--hz', '50'] });
  const client = await rawClient(daemon.socket);
  await client.call('connect', { name: MARKUP });
  await client.call('setVsyncRate', { rate: 1 });
  const { page, problems, requested, ink } = await open(daemon.url);
  await page.getByText('50.0000 Hz').waitFor();
  await page.getByText('Nothing is wrong.').waitFor();
  expect(await page.locator('#clients td').first().textContent()).toBe(MARKUP);
  expect(await page.locator('img').count()).toBe(0);
  await until(async () => (await ink()).filter((runs) => runs.length > 0).length === 2);

  await client.call('addVirtualDisplay', { hz: 100 });
  await page.getByText('100.0000 Hz').waitFor();
  expect(await page.locator('canvas').count()).toBe(4);
  expect(problems).toEqual([]);
  expect(requested.filter((url) => !url.startsWith(daemon.url))).toEqual([]);

  await expect(page.addScriptTag({ content: 'document.title = "ran"' })).rejects.toThrow(/Content Security/);

  daemon.child.kill();
  await page.getByText('The daemon does not answer').waitFor();
});

test('the live page leads with what is wrong, and fits 1100 px with the longest names', async () => {
  const daemon = await startDaemon({
    args: ['--source', 'auto', '--device', `/${'no-such-card'.repeat(20)}`],
  });
  const names = ['W'.repeat(64), MARKUP.padEnd(64, 'W')];
  for (const [index, name] of names.entries()) {
    const transport = index === 0 ? 'direct' : 'tube';
    const receiver = await DisplayEventReceiver.connect({ socket: daemon.socket, name, transport });
    onTestFinished(() => receiver.close());
    receiver.setVsyncRate(1);
    if (index > 0)
      receiver.on('vsync', (frame) => receiver.reportFrame(frame, { finishedNs: frame.expectedPresentNs }));
  }
  const { page, problems } = await open(daemon.url);
  await page.setViewportSize({ width: 1100, height: 800 });
  await page.getByText('is janky').waitFor();
  expect(await page.locator('main > :visible').first().innerText()).toMatch(
    /^timer-0 runs on a fallback timer.*\n<img/,
  );
  expect(await page.getByText('Nothing is wrong.').isVisible()).toBe(false);
  expect(await page.locator('.badge').textContent()).toBe('fallback timer');
  const overflowing = (all) =>
    all.filter((each) => each.scrollWidth > each.clientWidth + 1).map((each) => each.id);
  expect(await page.locator('html, .card, .tiles > div').evaluateAll(overflowing)).toEqual([]);
  expect([await page.locator('img').count(), problems]).toEqual([0, []]);
});

test("analyze's page draws its plots, and loads nothing", async () => {
  const file = join(scratchFolder(), 'report.html');
  await runCli(['analyze', inCheckout('test/traces/fixtures/simulated-v1.vsync'), '--html', file]);
  const { problems, requested, ink } = await open(`file://${file}`);
  await until(async () => (await ink()).filter((runs) => Math.max(...runs) > 100).length >= 2);
  expect([problems, requested]).toEqual([[], [`file://${file}`]]);
});

test('a null breaks a line, and a value between two nulls is a dot', async () => {
  const ys = [1, 2, null, 2, null, 2, 1];
  const series = [{ label: `</script>${MARKUP}`, style: 'line' }];
  const words = { id: 'gaps', title: '$body', note: '', xLabel: 'x', xUnit: 's', yUnit: 's' };
  const bodyHtml = renderPlot({ ...words, series, data: [[...ys.keys()], ys] });
  const file = join(scratchFolder(), 'gaps.html');
  writeFileSync(file, renderPage({ title: '$script', bodyHtml }));
  const { page, problems, ink } = await open(`file://${file}`);
  const runs = await until(async () => (await ink()).find((each) => each.length > 0));
  expect(runs.map((width) => (width > 10 ? 'line' : 'dot'))).toEqual(['line', 'dot', 'line']);
  expect([await page.title(), await page.locator('img').count(), problems]).toEqual(['$script', 0, []]);
});
