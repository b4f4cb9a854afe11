import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { printable } from '../../src/base/printable.js';
import { decodeRecord, encodeRecord, RECORD_BYTES } from '../../src/protocol/event-record.js';
import { LineReader } from '../../src/protocol/line-reader.js';
import { ModelPage, PAGE_BYTES } from '../../src/protocol/model-page.js';
import { eventToParams, paramsToEvent, tickToParams } from '../../src/protocol/vsync-params.js';

const holds = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 500 });
const int64s = (view, ...offsets) => offsets.map((at) => Number(view.getBigInt64(at, true)));
const uint32s = (view, ...offsets) => offsets.map((at) => view.getUint32(at, true));

function encode(tick) {
  const view = new DataView(new ArrayBuffer(512));
  encodeRecord(tick, view, 0);
  return view;
}

describe('the event record', () => {
  // Up to thirty years of uptime, far past 2^53.
  const time = fc.bigInt(0n, 10n ** 18n).map(Number);
  const ticks = fc.record({
    displayId: fc.nat(),
    count: fc.maxSafeNat(),
    timestampNs: time,
    expectedPresentNs: time,
    deadlineNs: time,
    frameIntervalNs: fc.nat(),
    uncertaintyNs: fc.nat(),
    vsyncId: fc.maxSafeNat(),
    timelineCount: fc.constant(7),
    preferredIndex: fc.nat(6),
    synthetic: fc.boolean(),
    timerDisplay: fc.boolean(),
    injected: fc.boolean(),
  });

  test('has the released layout', () => {
    holds(ticks, (tick) => {
      const view = encode(tick);
      expect(uint32s(view, 0, 4, 64, 68)).toEqual([
        1,
        tick.synthetic + 2 * tick.timerDisplay + 4 * tick.injected,
        7,
        tick.preferredIndex,
      ]);
      expect(int64s(view, 8, 16, 24, 32, 40, 48, 56, 72)).toEqual([
        tick.displayId,
        tick.timestampNs,
        tick.count,
        tick.expectedPresentNs,
        tick.deadlineNs,
        tick.frameIntervalNs,
        tick.vsyncId,
        tick.uncertaintyNs,
      ]);
    });
  });

  test('gives the same event as JSON does, with or without trailing bytes', () => {
    holds(ticks, fc.integer({ min: RECORD_BYTES, max: 512 }), (tick, length) => {
      const event = decodeRecord(encode(tick), length);
      expect(paramsToEvent(JSON.parse(JSON.stringify(tickToParams(tick))))).toEqual(event);
      expect(event.frameTimelines[tick.preferredIndex].expectedPresentNs).toBe(
        BigInt(tick.expectedPresentNs),
      );
    });
  });

  test('any bytes are ignored, or give an event of bounded size', () => {
    holds(fc.uint8Array({ minLength: 96, maxLength: 96 }), fc.nat(96), fc.nat(2), (bytes, length, type) => {
      const view = new DataView(bytes.buffer);
      view.setUint32(0, type, true);
      const event = decodeRecord(view, length);
      expect(event !== undefined).toBe(type === 1 && length >= RECORD_BYTES);
      if (event) expect(eventToParams(event).frameTimelines.length).toBeLessThanOrEqual(7);
    });
  });
});

describe('the shared page', () => {
  const durations = (workDurationNs) => ({ workDurationNs, readyDurationNs: workDurationNs + 1 });
  const model = {
    flags: 9,
    renderDivisor: 2,
    displayId: 3,
    anchorNs: 2 ** 58,
    anchorCount: 5,
    periodNs: 16_666_666.5,
    uncertaintyNs: 7,
    blankingNs: 40,
    visibleLines: 41,
    totalLines: 42,
    sources: { app: durations(10), appSf: durations(20), sf: durations(30) },
  };

  test('has the released layout', () => {
    const view = new DataView(new ArrayBuffer(PAGE_BYTES));
    new ModelPage(view.buffer).write(model);
    expect(uint32s(view, 0, 4, 8, 12)).toEqual([1, 2, 9, 2]);
    expect(int64s(view, 16, 24, 32, 48, 56, 64, 72, 80, 88, 96)).toEqual([
      3,
      2 ** 58,
      5,
      7,
      10,
      11,
      20,
      21,
      30,
      31,
    ]);
    expect(view.getFloat64(40, true)).toBe(model.periodNs);
    expect([...int64s(view, 104), ...uint32s(view, 112, 116)]).toEqual([40, 41, 42]);
  });

  test('a reader keeps the last whole model while a write is unfinished', () => {
    const words = new Int32Array(PAGE_BYTES / 4);
    const reader = new ModelPage(words.buffer);
    expect(reader.read()).toBeUndefined();
    new ModelPage(words.buffer).write(model);
    expect(reader.read()).toEqual(model);
    words[1]++;
    words[3] = 4;
    expect(reader.read()).toEqual(model);
    words[1]++;
    expect(reader.read().renderDivisor).toBe(4);
  });
});

test('lines come out the same however the bytes are cut', () => {
  holds(fc.array(fc.string({ unit: fc.constantFrom('a', 'é', '\n', '\0') })), (chunks) => {
    const reader = new LineReader();
    const lines = chunks.flatMap((chunk) => {
      reader.push(Buffer.from(chunk));
      const found = [];
      for (let line = reader.next(); line; line = reader.next()) found.push(line.toString());
      return found;
    });
    const expected = chunks.join('').split('\n');
    expect([reader.pendingBytes, lines]).toEqual([Buffer.byteLength(expected.pop()), expected]);
  });
});

test('printable text cannot start a line or steer a terminal', () => {
  expect(printable('é\n\x1b[2J\u202e\u0085')).toBe('é\\u000a\\u001b[2J\\u202e\\u0085');
});
