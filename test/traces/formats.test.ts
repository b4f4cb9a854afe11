// What is particular to each format. All files here are simulated, in the shape of those that the tools write.

import { describe, expect, test } from 'vitest';
import { steps } from '../../src/base/statistics.js';
import {
  decimal,
  ftraceLine,
  readSamples,
  readTimes,
  reportOf,
  simulate,
  text,
  WRITERS,
} from '../analysis/simulate.js';

const times = simulate();
const ms = (ns) => decimal(ns, 6);
const fromFirst = (values) => values.map((ns) => ns - values[0]);
const summary = ({ displays }) => displays.map(({ name, kind, samples }) => [name, kind, samples]);

describe('PresentMon', () => {
  // Present() is called at ragged times, and a frame is dropped before each one that is displayed.
  const frames = times.slice(1, -1).map((ns, i) => {
    const latency = 2_000_000n + BigInt((i * 7919) % 5000) * 1000n;
    return {
      called: ns - latency,
      latency: ms(latency),
      before: ms(ns - times[i]),
      after: ms(times[i + 2] - ns),
    };
  });
  const displayed = times.slice(1, -1);
  const capture = (columns, row, droppedRow) =>
    text([
      `Application,ProcessID,SwapChainAddress,${columns}`,
      ...frames.flatMap((frame) => [`a.exe,7,0x1,${droppedRow(frame)}`, `a.exe,7,0x1,${row(frame)}`]),
    ]);
  const version1 = (clock, write, none = '0.000') =>
    capture(
      `${clock},MsBetweenDisplayChange,MsUntilDisplayed`,
      ({ called, before, latency }) => `${write(called)},${before},${latency}`,
      ({ called }) => `${write(called - 500_000n)},${none},${none}`,
    );
  const version2 = (clock, write) =>
    capture(
      `${clock},DisplayLatency,DisplayedTime`,
      ({ called, after, latency }) => `${write(called)},${latency},${after}`,
      ({ called }) => `${write(called - 500_000n)},NA,NA`,
    );
  const seconds = (ns) => decimal(ns, 9);

  test.each(
    Object.entries({
      'version 1': version1('TimeInSeconds', seconds),
      'version 2': version2('CPUStartTime', ms),
      'version 2 with the performance counter': version2('CPUStartQPC', (ns) => ns / 100n),
      'a header in words': version1('Time In Seconds', seconds).replace(
        'MsUntilDisplayed',
        'Ms Until Displayed',
      ),
      'a capture with a title': `My application log\n${version1('TimeInSeconds', seconds)}`,
      'a capture with a row of units': version1('TimeInSeconds', seconds).replace('\n', '\n,,,s,ms,ms\n'),
      'version 2.3.1': version1('TimeInMs', ms, 'NA'),
      'milliseconds under the name of seconds': version1('TimeInSeconds', ms, 'NA'),
      "CapFrameX's comments": `//GameName=A,,,\n//GPU #=,,,\n${version1('TimeInSeconds', seconds)}`,
      "OCAT's longer first row": version1('TimeInSeconds', seconds).replace(
        /\n(.*)/,
        ',Motherboard\n$1,Acme, Inc.',
      ),
      'semicolons and decimal commas': version2('CPUStartTime', ms)
        .replaceAll(',', ';')
        .replaceAll(/(\d)\.(\d)/g, '$1,$2'),
    }),
  )('gives the times of display in %s', async (_, content) => {
    expect(await readTimes(content)).toEqual(displayed);
  });

  test.each(
    Object.entries({
      'rounded to 10 ms': version1('TimeInSeconds', (ns) => decimal(ns, 9, 2)),
      'a counter of 3.3 MHz': version2('CPUStartQPC', (ns) => ns / 303n),
      'a date': version2('CPUStartDateTime', () => '2024-1-5 9:01:02.5'),
      missing: version1('Other', seconds),
    }),
  )('adds up the intervals where the clock is %s', async (_, content) => {
    expect(fromFirst(await readTimes(content))).toEqual(fromFirst(displayed));
  });

  test('reports each process and swap chain apart, and --display takes the start of a name', async () => {
    const [header, ...rows] = WRITERS.presentMon(times).trimEnd().split('\n');
    const content = text([
      header,
      ...rows.flatMap((row) => [row, row.replace('0x1', '0x2'), row.replace('a.exe,7', 'b.exe,8')]),
    ]);
    expect(summary(await reportOf(content))).toEqual(
      ['a.exe:7:0x1', 'a.exe:7:0x2', 'b.exe:8:0x1'].map((name) => [name, 'displayed', 120]),
    );
    expect(summary(await reportOf(content, { display: 'b.exe' }))).toEqual([
      ['b.exe:8:0x1', 'displayed', 120],
    ]);
  });

  test('warns where it has only the calls to Present(), or --column asks for them', async () => {
    const calls = text(['Application,TimeInSeconds', ...times.map((ns) => `a.exe,${seconds(ns)}`)]);
    const warned = { kind: 'presented', warnings: [expect.stringMatching(/not vsyncs/)] };
    expect(await reportOf(calls)).toMatchObject(warned);
    expect((await reportOf(WRITERS.presentMon(times), { column: 'TimeInSeconds' })).kind).toBe('presented');
  });

  test.each([
    ['0,1', /may tear/],
    ['2,0', /one frame in 2 vsyncs/],
  ])('warns of SyncInterval,AllowsTearing = %s', async (cells, warning) => {
    const content = WRITERS.presentMon(times)
      .replace('Dropped', 'SyncInterval,AllowsTearing,Dropped')
      .replaceAll('0x1', `0x1,${cells}`);
    expect((await reportOf(content)).warnings).toEqual([expect.stringMatching(warning)]);
  });
});

test("CapFrameX's JSON gives each run's times of display, on a line of any length", async () => {
  const many = simulate({ count: 9000 });
  const column = steps(many).flatMap((ns) => [ms(ns), '0.0']);
  const run = `{"CaptureData":{"MsBetweenPresents":[1,2],"MsBetweenDisplayChange":[${column}],"Dropped":[false]}}`;
  const content = `{"Info":{"Comment":"a ], b"},"Runs":[${run},${run}]}`;
  expect(await readTimes(content, { display: 'run2' })).toEqual(fromFirst(many).slice(1));
});

describe('intervals', () => {
  const many = simulate({ count: 9000 });
  const inSeconds = (values) => steps(values).map((ns) => decimal(ns, 9));

  test.each(
    Object.entries({
      'one a line': text(inSeconds(times).map((cell) => `${cell},`)),
      'in microseconds': text(steps(times).map((ns) => ns / 1000n)),
      'on one line, as PsychoPy saves them': inSeconds(times).join(', '),
      "as NumPy's numbers": inSeconds(times)
        .map((cell) => `np.float64(${cell})`)
        .join(', '),
      'beside other columns': text([
        'Frame,GPU (ms),Frame Time (ms),temp',
        ...steps(times).map((ns, i) => `${i},${3 + (i % 2)},${ms(ns)},${40 + (i >> 4)}`),
      ]),
    }),
  )('%s are added up', async (_, content) => {
    expect(await readTimes(content)).toEqual(fromFirst(times));
  });

  test('on a line of any length lose none', async () => {
    expect(await readTimes(inSeconds(many).join(', '), {}, 1000)).toEqual(fromFirst(many));
  });

  test('that were each rounded are no surer than their last digit', async () => {
    const report = await reportOf(text(Array(1000).fill('16.7')));
    expect(Math.abs(report.refreshHz - 60)).toBeLessThan(report.uncertaintyHz);
  });
});

describe('MangoHud', () => {
  const log = (elapsed) =>
    text([
      'os,cpu,gpu,ram,kernel,driver,cpuscheduler',
      'Linux,A CPU,A GPU,32000000,6.1.0,,performance',
      'fps,frametime,cpu_load,cpu_temp,elapsed',
      ...elapsed.map((ns, i) => `59.9,${16.6 + (i % 2) / 8},20,${50 + (i >> 4)},${ns}`),
    ]);

  test.each([undefined, 'elapsed', 'frametime'])('polls are refused, with --column %s', async (column) => {
    await expect(reportOf(log(simulate({ hz: 10 })), { column })).rejects.toThrow(
      /polls, not frames.*every 100 ms.*log_interval=0/,
    );
  });

  test('a log of every frame is read, with a warning', async () => {
    expect(await readTimes(log(times))).toEqual(times);
    expect((await reportOf(log(times))).warnings).toEqual([expect.stringMatching(/not vsyncs/)]);
  });
});

describe('Android', () => {
  const counter = (name, values) =>
    values.map((ns, i) => ` sf-1 [000] ${decimal(ns, 9)}: 0: C|1|${name}|${i % 2}`);

  test('predicted vsyncs are labelled, and lead where HW_VSYNC was mostly off', async () => {
    const lines = [
      counter('HW_VSYNC_0', times.slice(0, 7)),
      ...['VSYNC-app', 'VSYNC-sf', 'VSYNC-mode'].map((name) => counter(name, times)),
    ];
    const report = await reportOf(text(lines.flat()));
    expect(summary(report)).toEqual([
      ['HW_VSYNC_0', 'measured', 7],
      ['VSYNC-app', 'predicted', 120],
      ['VSYNC-sf', 'predicted', 120],
    ]);
    expect(report.name).toBe('VSYNC-app');
    expect((await reportOf(WRITERS.atrace(times))).name).toBe('HW_VSYNC_42');
  });

  test('an old systrace page keeps its trace in a string, below a viewer of any size', async () => {
    const viewer = [...Array(600).fill('f();'), `x="${'a'.repeat(200_000)}";`];
    const trace = counter('VSYNC', times).map((line) => `${line}\\n\\`);
    const page = text(['<!DOCTYPE HTML>', ...viewer, '  var linuxPerfData = "\\', ...trace, '</script>']);
    expect(await readTimes(page)).toEqual(times);
  });

  test('gfxinfo keeps windows apart, and takes each frame of overlapping dumps once', async () => {
    const dump = (window, values) =>
      WRITERS.gfxinfo(values).replace('HISTOGRAM', `Window: ${window}\nHISTOGRAM`);
    const content =
      dump('main', times.slice(0, 80)) + dump('popup', times.slice(0, 30)) + dump('main', times.slice(40));
    const { displays } = await reportOf(content);
    expect(displays.map(({ name, samples, duplicates }) => [name, samples - duplicates])).toEqual([
      ['main', 120],
      ['popup', 30],
    ]);
  });

  test.each(['FrameInterval,FrameStartTime', 'FrameStartTime,FrameInterval'])(
    'gfxinfo gives the nominal period under %s',
    async (names) => {
      const content = text([
        `Flags,IntendedVsync,${names},`,
        ...times.map((ns, i) => `0,${ns},${ns},${8_333_333 + i},`),
      ]);
      expect(await reportOf(content)).toMatchObject({
        nominalPeriodNs: 8_333_333,
        missedVsyncs: 119,
        refreshHz: expect.closeTo(119.88, 2),
      });
    },
  );
});

test('Weston entries may span lines', async () => {
  const content = WRITERS.weston(times)
    .replaceAll('begin", "wo":1 }', 'begin", "wo":1,\n\t"C": [\n\t\t{ "f":"paint", "l":1 }\n\t] }')
    .replaceAll(', "vblank"', ',\n"vblank"');
  expect(await readTimes(content)).toEqual(times);
});

describe('ftrace', () => {
  test.each([90_000, 103])(
    'two cards with a crtc=0 each are told apart, with counters at 100 and %d',
    async (start) => {
      const lines = times.flatMap((ns, i) => [
        ftraceLine(0, 100 + i, ns),
        ftraceLine(0, start + i, ns + 5_000_000n),
      ]);
      const { displays, warnings } = await reportOf(text(lines));
      expect(displays.map(({ name, refreshHz }) => [name, refreshHz])).toEqual([
        ['crtc0', expect.closeTo(59.94, 2)],
        ['crtc0#2', expect.closeTo(59.94, 2)],
      ]);
      expect(warnings[0]).toMatch(/several vblank counters/);
    },
  );

  test.each([
    ['is reset', (i) => i % 50],
    ['leaps', (i) => (i < 50 ? i : i + 2 ** 24)],
    ['stands still', () => 0],
  ])('a counter that %s is still one display', async (_, sequence) => {
    const samples = await readSamples(text(times.map((ns, i) => ftraceLine(0, sequence(i), ns))));
    expect(new Set(samples.map(({ display }) => display))).toEqual(new Set(['crtc0']));
  });
});
