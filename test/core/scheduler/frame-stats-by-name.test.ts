import { expect, test } from 'vitest';
import { FrameStatsByName } from '../../../src/core/scheduler/frame-stats-by-name.js';

test("no user's names shut out another's, and unused ones make room", () => {
  const byName = new FrameStatsByName();
  /** Reports under 50 names, and returns how many of them got a label of their own. */
  const labelsFor = (prefix, uid, nowNs = 0) => {
    const peer = { uid, admin: uid === 0 };
    for (let i = 0; i < 50; i++) byName.record({ name: `${prefix}${i}`, peer }, { causes: [] }, nowNs);
    return byName.snapshot(nowNs).filter(({ name }) => name.startsWith(prefix)).length;
  };
  expect([1, 2, 3, 4, 5, 0].map((uid) => labelsFor(`${uid}-`, uid))).toEqual([32, 32, 32, 31, 4, 32]);
  expect(labelsFor('new', 1)).toBe(0);
  expect(labelsFor('new', 1, 601e9)).toBe(32);
});
