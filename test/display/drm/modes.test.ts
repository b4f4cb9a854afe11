import { describe, expect, test } from 'vitest';
import { connectorName, contentProtection } from '../../../src/display/drm/main/connector.js';
import { ModeCatalog, modePeriodNs } from '../../../src/display/drm/main/modes.js';
import { isWriteback } from '../../../src/display/drm/sysfs.js';

const plain = { vscan: 0, flags: 0, type: 0 };
const xga = { ...plain, clock: 65_000, hdisplay: 1024, htotal: 1344, vdisplay: 768, vtotal: 806 };
const fullHd = { ...plain, clock: 148_500, hdisplay: 1920, htotal: 2200, vdisplay: 1080, vtotal: 1125 };

describe('modePeriodNs', () => {
  test.each([
    ['XGA', xga, 16_665_600],
    ['1080p60', fullHd, 16_666_667],
    ['1080p59.94', { ...fullHd, clock: 148_352 }, 16_683_294],
    ['1080i60, by the field', { ...fullHd, clock: 74_250, flags: 0x10 }, 16_666_667],
    ['double scan', { ...xga, flags: 0x20 }, 33_331_200],
    ['each line three times', { ...xga, vscan: 3 }, 49_996_800],
    ['no clock', { ...xga, clock: 0 }, undefined],
    ['no totals', { ...xga, htotal: 0 }, undefined],
  ])('%s', (_name, mode, periodNs) => expect(modePeriodNs(mode)).toBe(periodNs));
});

describe('ModeCatalog', () => {
  // Each is the blank lines of one period, times htotal over the clock.
  test.each([
    ['1080p60: 45 lines', fullHd, 666_667],
    ['1080i60: 22.5 lines a field', { ...fullHd, clock: 74_250, flags: 0x10 }, 666_667],
    ['double scan: 76 lines', { ...xga, flags: 0x20 }, 1_571_446],
    ['stretched: 1,170 lines', { ...fullHd, clock: 297_000, vtotal: 2250 }, 8_666_667],
  ])('the blanking of %s', (_name, timings, blankingNs) => {
    expect(new ModeCatalog().update([], timings).mode).toMatchObject({
      blankingNs,
      totalLines: timings.vtotal,
    });
  });

  test('gives the preferred mode, then the current one, and keeps that while off', () => {
    const catalog = new ModeCatalog();
    const offered = [xga, { ...fullHd, type: 8 }];
    const widths = [undefined, xga, undefined].map((current) => catalog.update(offered, current).mode.width);
    expect(widths).toEqual([1920, 1024, 1024]);
  });

  test('keeps ids when the list changes, lists no mode twice, and holds a custom mode', () => {
    const catalog = new ModeCatalog();
    const [first, second] = catalog.update([xga, fullHd], xga).all;
    const { mode, all } = catalog.update([fullHd, fullHd], { ...fullHd, clock: 297_000 });
    expect(all).toEqual([second, mode]);
    expect(new Set([first.id, second.id, mode.id]).size).toBe(3);
  });
});

test("connectors have the kernel's names", () => {
  const names = [1, 10, 11, 14, 15, 20, 99].map((type) => connectorName(type, 2));
  expect(names).toEqual(['VGA-2', 'DP-2', 'HDMI-A-2', 'eDP-2', 'Virtual-2', 'USB-2', 'Type99-2']);
  expect([18, 15].map((type) => isWriteback(connectorName(type, 1)))).toEqual([true, false]);
});

test.each([
  [{}, undefined],
  [{ 'Content Protection': 0, 'HDCP Content Type': 1 }, 'none'],
  [{ 'Content Protection': 1 }, 'desired'],
  [{ 'Content Protection': 2 }, 'type0'],
  [{ 'Content Protection': 2, 'HDCP Content Type': 1 }, 'type1'],
])('the HDCP level of %o is %s', (properties, level) => {
  expect(contentProtection(new Map(Object.entries(properties)))).toBe(level);
});
