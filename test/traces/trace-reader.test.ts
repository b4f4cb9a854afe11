import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Failure } from '../../src/base/failure.js';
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
const rows = (write) => times.map(write);
const ms = (ns) => decimal(ns, 6);
const utf16be = (content) => Buffer.from(content, 'utf16le').swap16();

const WAYS_TO_SAVE = {
  'as written': (content) => content,
  'with a BOM': (content) => `\ufeff${content}`,
  'in UTF-16 from PowerShell': (content) =>
    Buffer.from(`\ufeff${content.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'in UTF-16 without a BOM': (content) => Buffer.from(content, 'utf16le'),
  'in big-endian UTF-16': (content) => utf16be(`\ufeff${content}`),
  'in big-endian UTF-16 without a BOM': utf16be,
  'with CR': (content) => content.replaceAll('\n', '\r'),
  'with blank lines': (content) => `\n${content.replaceAll('\n', '\n \n')}`,
  'with comments': (content) => `# rig 2, 60 Hz\n${content.replaceAll('\n', '\n// 5\n')}`,
  'with a title': (content) => `Capture 3, kiosk; 2 s\n${content}`,
  'with a title in Latin-1': (content) => Buffer.from(`Größe\n${content}`, 'latin1'),
  'without the last line break': (content) => content.trimEnd(),
};

describe.each(Object.entries(WRITERS))('%s', (_, write) => {
  test.each(Object.entries(WAYS_TO_SAVE))('is read %s', async (_, save) => {
    expect(await readTimes(save(write(times)), {}, 61)).toEqual(times);
  });

  test('is read past the lines that show the format', async () => {
    const many = simulate({ count: 1500 });
    expect(await readTimes(write(many))).toEqual(many);
  });
});

describe('tables', () => {
  test.each(
    Object.entries({
      'semicolons and decimal commas': [
        'Frame;Zeit (ms)',
        ...rows((ns, i) => `${i};${ms(ns).replace('.', ',')}`),
      ],
      'one column with decimal commas': rows((ns) => decimal(ns, 9).replace('.', ',')),
      'quoted decimal commas': [
        '"a, b","t [ms]"',
        ...rows((ns, i) => `"${i}","${ms(ns).replace('.', ',')}"`),
      ],
      'a counter and a time without a header': rows((ns, i) => `${i},${ns}`),
      'a time and a counter without a header': rows((ns, i) => `${ns / 1000n},${i}`),
      'a time and a level': ['time_us,level', ...rows((ns, i) => `${ns / 1000n},${i % 2 ? 255 : 7}`)],
      'a title that ends in a unit': ['Vsync jitter in us', ...times],
      'columns lined up with spaces': ['seq   time', ...rows((ns, i) => `${i}    ${ns}`)],
      tabs: ['note\tTimeInSeconds', ...rows((ns) => `a b\t${decimal(ns, 9)}`)],
      'exponent notation': rows((ns) => Number(ns).toExponential(18)),
      'digits in groups': rows((ns) => ns.toLocaleString('en')),
      'digits in groups, the German way': [
        'n;ms',
        ...rows((ns, i) => `${i};${(Number(ns) / 1e6).toLocaleString('de')}`),
      ],
      'a column of durations beside the times': [
        'frametime_ms,t_ms',
        ...rows((ns, i) => `${16 + (i % 3)},${ms(ns)}`),
      ],
      'a vsync column among other times': ['wake_ns,vsync_ns', ...rows((ns) => `${ns - 5000n},${ns}`)],
      'a row of units': ['n,time,note', '-,ms,', ...rows((ns, i) => `${i},${ms(ns)},ok`)],
      'error cells in another column': [
        'n,t',
        ...rows((ns, i) => `${['#DIV/0!', '#WERT!', '####'][i - 3] ?? i},${ns}`),
      ],
      'seconds and microseconds': [
        'seq,tv_sec,tv_usec',
        ...rows((ns, i) => `${i},${ns / 10n ** 9n},${(ns % 10n ** 9n) / 1000n}`),
      ],
      'seconds and nanoseconds without a header': rows((ns) => `${ns / 10n ** 9n} ${ns % 10n ** 9n}`),
      'ticks of a performance counter': ['n,qpc', ...rows((ns, i) => `${i},${ns / 100n}`)],
      'a temperature that rises': ['temp;at', ...rows((ns, i) => `${50 + 2 * (i >> 4)};${ns}`)],
      'microseconds before their seconds': [
        'usec;sec',
        ...rows((ns) => `${(ns % 10n ** 9n) / 1000n};${ns / 10n ** 9n}`),
      ],
      'a row of totals': ['n,t', ...rows((ns, i) => `${i},${ns}`), `Total,${times[0] * 120n}`],
      'trials of numbered frames': ['trial,frame,t', ...rows((ns, i) => `${i >> 4},${i % 16},${ns}`)],
      'a note above the header': ['Start time,noon', 'n,time', ...rows((ns, i) => `${i},${ns}`)],
      'a JSON array': [`[${times.join(', ')}]`],
      'a last line that Ctrl-C ended': [...times, '21^C'],
      "NumPy's header": ['# wake_ns vsync_ns', ...rows((ns) => `${ns - 5000n} ${ns}`)],
      "a spreadsheet's empty cells": [
        'sep=;',
        'Run 7;;',
        ';;',
        'n;t;',
        ...rows((ns, i) => `${i};${ns};`),
        ';;',
      ],
    }),
  )('%s', async (_, lines) => {
    expect(await readTimes(text(lines))).toEqual(times);
  });

  test('times before zero, as an oscilloscope gives them', async () => {
    expect(await readTimes('-1.6667e-2\n0\n1.6667E-02\n')).toEqual([-16_667_000n, 0n, 16_667_000n]);
  });

  test('no digit of an epoch time is lost', async () => {
    const lines = '1766091695.123456789\n1766091695.140123457\n';
    expect(await readTimes(lines)).toEqual([1766091695123456789n, 1766091695140123457n]);
  });

  test('an ambiguous column is refused until --column names it', async () => {
    const content = text(['start_ns,end_ns', ...rows((ns) => `${ns - 5000n},${ns}`)]);
    await expect(readTimes(content)).rejects.toThrow(/line 2: .*"start_ns", "end_ns".*--column/);
    expect(await readTimes(content, { column: 'END_NS' })).toEqual(times);
    expect(await readTimes(content, { column: '2' })).toEqual(times);
    await expect(readTimes(content, { column: 'x' })).rejects.toThrow(/no column of numbers is "x"/);
  });

  test('an ambiguous unit is refused until --unit or --hz settles it', async () => {
    const content = '0\n0.5\n1.0\n1.5\n';
    await expect(readTimes(content)).rejects.toThrow(/line 1: cannot tell the unit .* 0.5 apart.*--unit/);
    expect((await readTimes(content, { unit: 'ms' }))[1]).toBe(500_000n);
    expect((await readTimes(content, { hz: 2 }))[1]).toBe(500_000_000n);
  });

  test('a header settles the unit, however unlikely the rate', async () => {
    expect(await readTimes('Time (s)\n0\n10\n20\n')).toEqual([0n, 10_000_000_000n, 20_000_000_000n]);
  });

  test('a display column keeps displays apart', async () => {
    const content = text(['output,time', ...times.flatMap((ns) => [`A,${ns}`, `B,${ns - 7n}`])]);
    expect(await readTimes(content, { display: 'A' })).toEqual(times);
    await expect(readTimes(content, { display: 'C' })).rejects.toThrow(
      'no display is named "C"; it has "A", "B"',
    );
  });
});

describe('a broken file names the line and the cause', () => {
  const many = simulate({ count: 900 });
  test.each([
    [
      'garbage',
      text(times.with(49, 'oops')),
      /^trace: line 50: expected a time, found "oops" \(read as times in ns\)$/,
    ],
    ['garbage far down', text(many.with(799, '12x')), /line 800: expected a time/],
    ['CRLF split over chunks', text(times.with(99, 'x')).replaceAll('\n', '\r\n'), /line 100:/],
    ['time running backwards', text(times.with(9, times[0])), /line 10: time runs backwards.* line 9/],
    [
      'times that fall',
      text(times.map((ns) => decimal(ns - times[0] + 1_000_000_000n, 9)).reverse()),
      /line 2: time runs backwards/,
    ],
    ['an error cell for a time', text(times.with(4, '#N/A')), /line 5: expected a time, found "#N\/A"/],
    [
      'a column that goes back',
      text(['n,t_ns', ...rows((ns, i) => `${i},${i === 9 ? 5 : ns}`)]),
      /backwards.*column "t_ns"/,
    ],
    [
      'temperatures',
      text(['n,gpu_temp', ...rows((_, i) => `${i},${40 + (i % 2)}`)]),
      /no column holds times; if "gpu_temp"/,
    ],
    ['a layer that dumpsys does not know', '16666666\n\n', /no frames; check the layer name/],
    [
      'gfxinfo without framestats',
      'Applications Graphics Acceleration Info:\n1.5\t2.5\n3.5\t9.5\n',
      /no frames; run .* framestats/,
    ],
    [
      'a timeline without vblanks',
      '{ "T":[1, 2], "N":"core_repaint_finished", "wo":1 }\n',
      /no core_repaint_finished entry has a vblank/,
    ],
    ['a page without a trace', '<html>\n1\n2\n', /no vsync samples in this page/],
    [
      'decimal commas in PresentMon',
      WRITERS.presentMon(times).replaceAll(/(\d)\.(\d)/g, '$1,$2'),
      /line 2: the header has 6 columns/,
    ],
    ['binary data', Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3, 0xcb]), /line 1: binary data/],
    ['nothing', '', /empty/],
    ['only comments', '# a\n', /only comments/],
    ['prose', 'Dear reader,\nhello\n', /line 1: no samples in a known format/],
    ['a huge line', `1\n2\n${'3'.repeat(70_000)}`, /line 3: longer than/],
    ['one sample', '\n2111381949082\n', /line 2: only one sample/],
    ['a huge number', text(times.with(5, '1e300')), /line 6: expected a time/],
    ['frame numbers alone', text(rows((_, i) => i)), /line 1: column 1 counts up by one/],
    ['words in the time column', text(['n,time', ...rows((_, i) => `${i},soon`)]), /line 2: .* in column 2/],
    [
      'decimal commas between commas',
      text(['n,time_ms', ...rows((ns, i) => `${i},${ms(ns).replace('.', ',')}`)]),
      /line 1: the header has 2 columns and the rows have 3/,
    ],
    ['a trace without vsyncs', ' sh-1 [000] .... 1.000000: sched_switch: x\n', /no vsync samples.*ftrace/],
    ['a damaged vblank event', WRITERS.ftrace(times).replace('seq=701', 'seq=?'), /line 4: .* seq=/],
    ['damaged JSON', WRITERS.weston(times).replace('"wo":1 }', '"wo":'), /line 2: expected a JSON object/],
    ['a damaged dumpsys row', `${WRITERS.dumpsys(times)}1\t2\n`, /line 124: expected three times/],
    ['endless displays', text(many.map((ns, i) => ftraceLine(i, 1, ns))), /line 257: more than 256 displays/],
    ['terminal escapes', text(times.with(3, '\x1b[2J')), /found "\\u\{1b\}\[2J"/],
  ])('%s', async (_, content, message) => {
    const error = await readSamples(content, {}, 7)
      .then(() => reportOf(content))
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(Failure);
    expect(error.message).toMatch(message);
  });
});

test.each(['recording', 'ftrace', 'weston', 'nanoseconds', 'seconds', 'csv', 'presentMon', 'gfxinfo'])(
  'a %s cut anywhere in its last sample loses at most that',
  async (name) => {
    const few = times.slice(0, 7);
    const content = WRITERS[name](few);
    const lastSample =
      {
        weston: content.lastIndexOf('finished'),
        ftrace: content.lastIndexOf('time='),
        gfxinfo: content.lastIndexOf(`${few[6]}`),
      }[name] ?? content.length - 2;
    for (let end = content.lastIndexOf('\n', lastSample); end <= content.length; end++) {
      const read = await readTimes(content.slice(0, end));
      expect(read).toEqual(few.slice(0, Math.max(6, read.length)));
    }
  },
);

describe('fuzzing', () => {
  const analyzesOrFails = async (content) => {
    const result = await reportOf(content).catch((error) => error);
    if (result instanceof Error) expect(result).toBeInstanceOf(Failure);
    else expect([result.refreshHz, result.jitterNs].filter((x) => !(x >= 0 && x < Infinity))).toEqual([]);
  };
  const options = { seed: 4, numRuns: 400 };
  const token = fc.oneof(
    fc.constantFrom(
      ...'\n\r\t ,;|"#-.e0{}[]\0',
      '\n\n',
      '1e999',
      '9'.repeat(20),
      'null',
      'time',
      'period 1\n',
    ),
    fc.nat().map(String),
    fc.string({ unit: 'binary', maxLength: 4 }),
  );

  test('any bytes', () =>
    fc.assert(fc.asyncProperty(fc.uint8Array({ maxLength: 300 }), analyzesOrFails), options));

  test('any mix of numbers and marks', () =>
    fc.assert(
      fc.asyncProperty(fc.array(token, { maxLength: 60, size: 'max' }), (tokens) =>
        analyzesOrFails(tokens.join('')),
      ),
      options,
    ));

  test('each format with damage', () => {
    const file = fc.constantFrom(...Object.values(WRITERS).map((write) => write(times.slice(0, 24))));
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(20), token), { minLength: 1, maxLength: 4 });
    const damage = (content, [where, length, insert]) => {
      const at = where % content.length;
      return content.slice(0, at) + insert + content.slice(at + length);
    };
    return fc.assert(
      fc.asyncProperty(file, edits, (content, list) => analyzesOrFails(list.reduce(damage, content))),
      options,
    );
  });
});
