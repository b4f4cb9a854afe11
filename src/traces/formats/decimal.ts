/** The power of ten that turns each unit into nanoseconds. */
export const UNIT_EXPONENTS = { s: 9, ms: 6, us: 3, '100ns': 2, ns: 0 } as const;
export type TimeUnit = keyof typeof UNIT_EXPONENTS;

/** 10^21 ns is 30,000 years: a longer number is no time. */
const MAX_DIGITS = 21;

const INTEGER = /^\d+$/;
const DECIMAL = /^([+-]?)(?=[.,]?\d)(\d*)(?:[.,](\d*))?(?:e([+-]?\d{1,3}))?$/i;
/** Digits in threes, where the mark between them cannot be a decimal mark: 1,234,567 or 1.234,5 or 1 234. */
const GROUPED =
  /^[+-]?\d{1,3}(?:([.,])\d{3}(?=[.,])|([ '\u2019\u00a0\u202f])\d{3})(?:\1\2\d{3})*(?!\1\2)(?:[.,]\d+)?$/;

function withoutGrouping(text: string): string {
  const match = GROUPED.exec(text);
  return match ? text.replaceAll(match[1] ?? match[2] ?? '', '') : text;
}

/**
 * Reads a decimal number of `unit`s to the nearest nanosecond, or returns undefined if it is none.
 * It moves the decimal point in the text, so that no digit is lost to floating point.
 */
export function parseTimeNs(text: string, unit: TimeUnit): bigint | undefined {
  if (unit === 'ns' && text.length <= MAX_DIGITS && INTEGER.test(text)) return BigInt(text);
  const match = DECIMAL.exec(text) ?? DECIMAL.exec(withoutGrouping(text));
  if (!match) return undefined;
  const [, sign, whole = '', fraction = '', exponent = '0'] = match;
  const point = whole.length + Number(exponent) + UNIT_EXPONENTS[unit];
  if (point < 0) return 0n;
  const digits = (whole + fraction).padEnd(point + 1, '0');
  if (point > MAX_DIGITS && /[1-9]/.test(digits.slice(0, point - MAX_DIGITS))) return undefined;
  const magnitude = BigInt(digits.slice(0, point)) + (digits.charAt(point) >= '5' ? 1n : 0n);
  return sign === '-' ? -magnitude : magnitude;
}

/** What the last digit is worth in the most finely written of these numbers. */
export function writtenTickNs(texts: readonly string[], unit: TimeUnit): number {
  const exponents = texts.flatMap((text) => {
    const [match, , , fraction = '', exponent = '0'] = DECIMAL.exec(withoutGrouping(text)) ?? [];
    return match === undefined ? [] : Number(exponent) - fraction.length;
  });
  return exponents.length === 0 ? 0 : 10 ** (Math.min(...exponents) + UNIT_EXPONENTS[unit]);
}

/** The nearest double to a number in any spelling that `parseTimeNs` reads. */
export function parseNumber(text: string): number | undefined {
  const plain = withoutGrouping(text);
  return DECIMAL.test(plain) ? Number(plain.replace(',', '.')) : undefined;
}
