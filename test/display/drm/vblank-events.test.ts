import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseVblankEvents } from '../../../src/display/drm/realtime/vblank-events.js';

function event(userData, timeNs, sequence, type = 3) {
  const words = new BigInt64Array([0n, BigInt(userData), BigInt(timeNs), BigInt(sequence)]);
  new Uint32Array(words.buffer).set([type, words.byteLength]);
  return Buffer.from(words.buffer);
}

function parse(bytes, length = bytes.length) {
  const events = [];
  parseVblankEvents(new DataView(Uint8Array.from(bytes).buffer), length, (...fields) => events.push(fields));
  return events;
}

test('reads 64-bit times and sequences, and skips other kinds of event', () => {
  const tenYearsNs = 315_360_000_000_000_000;
  const bytes = Buffer.concat([event(41, tenYearsNs, 2 ** 40), event(1, 2, 3, 2), event(42, 0, 7)]);
  expect(parse(bytes)).toEqual([
    [41, tenYearsNs, 2 ** 40],
    [42, 0, 7],
  ]);
});

test('gives exactly the whole events of a read that is cut anywhere', () => {
  const fields = fc.tuple(fc.nat(), fc.maxSafeInteger(), fc.maxSafeNat());
  const property = fc.property(fc.array(fields), fc.nat(), (events, cut) => {
    const bytes = Buffer.concat(events.map((each) => event(...each)));
    const length = cut % (bytes.length + 1);
    expect(parse(bytes, length)).toEqual(events.slice(0, Math.floor(length / 32)));
  });
  fc.assert(property, { seed: 1 });
});

test('ends, and stays inside the buffer, on garbage', () => {
  const word = fc.oneof(fc.constantFrom(0, 3, 8, 9, 31, 32, 0xffff_ffff), fc.nat());
  const property = fc.property(fc.array(word, { maxLength: 64, size: 'max' }), (words) => {
    const bytes = new Uint8Array(Uint32Array.from(words).buffer);
    expect(parse(bytes).length).toBeLessThanOrEqual(bytes.length / 32);
  });
  fc.assert(property, { seed: 2, numRuns: 2000 });
});
