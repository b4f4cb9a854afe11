import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MinHeap } from '../../src/base/min-heap.js';

test('the first item is the least, through any puts and removals', () => {
  const operations = fc.array(fc.tuple(fc.nat(15), fc.option(fc.nat(50), { freq: 3 })), {
    maxLength: 100,
    size: 'max',
  });
  const property = fc.property(operations, (steps) => {
    const items = Array.from({ length: 16 }, () => ({ key: 0, heapIndex: 0 }));
    const heap = new MinHeap();
    const inside = new Set();
    for (const [index, key] of steps) {
      const item = items[index];
      if (key === null) {
        heap.remove(item);
        inside.delete(item);
      } else {
        item.key = key;
        heap.put(item);
        inside.add(item);
      }
      expect(heap.first?.key ?? Infinity).toBe(Math.min(...[...inside].map((each) => each.key)));
      expect(items.map((each) => heap.has(each))).toEqual(items.map((each) => inside.has(each)));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
