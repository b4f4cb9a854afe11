// The kinds of value that the file, the environment and the flags have in common.
import { MAX_DISPLAY_RATES, MAX_HZ, MIN_HZ } from '../protocol/limits.js';

export const SOURCES = ['auto', 'drm', 'timer'] as const;
const NS_PER_UNIT: Readonly<Record<string, number>> = { ns: 1, us: 1e3, µs: 1e3, ms: 1e6, s: 1e9 };

export interface HttpAddress {
  readonly host: string;
  readonly port: number;
}

/** Each parser returns undefined for text that is not what `expected` says. */
export interface ValueKind<Value> {
  readonly expected: string;
  parse(text: string): Value | undefined;
  /** Says what else valid text may have been meant as. */
  doubt?(text: string): string | undefined;
}

export const durationValue: ValueKind<number> = {
  expected: 'a duration with its unit, such as "4ms" (ns, us, ms or s)',
  parse: (text) => {
    const [, amount, unit] = /^([+-]?\d+(?:\.\d+)?) ?(ns|us|µs|ms|s)$/.exec(text.trim()) ?? [];
    return unit === undefined ? undefined : Math.round(Number(amount) * (NS_PER_UNIT[unit] as number));
  },
};

/** Whether `59,94` is likelier to be one rate than two. Real rates lie just below a round number, or just above. */
function looksLikeOneRate(whole: string, fraction: string): boolean {
  const isRound = (hz: number): boolean => hz % 5 === 0 || hz % 6 === 0;
  if (fraction.startsWith('0') || fraction.length === 1) return true;
  return !isRound(Number(whole)) && isRound(Number(whole) + 1) && Number(`0.${fraction}`) >= 0.5;
}

export function doubtDecimalComma(list: string): string | undefined {
  for (const [, whole = '', fraction = ''] of list.matchAll(/(?<![\d.])(\d+),(?=(\d+)(?![\d.]))/g)) {
    if (!looksLikeOneRate(whole, fraction)) continue;
    return `${whole},${fraction} is read as two rates, ${whole} Hz and ${Number(fraction)} Hz; if that is a decimal comma, write ${whole}.${fraction}`;
  }
  return undefined;
}

export const ratesValue: ValueKind<number[]> = {
  expected: `up to ${MAX_DISPLAY_RATES} rates from ${MIN_HZ} to ${MAX_HZ} Hz, such as 60 or 59.94,144`,
  parse: (text) => {
    const rates = text.split(',').map(Number);
    const valid = rates.length <= MAX_DISPLAY_RATES && rates.every((hz) => hz >= MIN_HZ && hz <= MAX_HZ);
    return valid ? rates : undefined;
  },
  doubt: doubtDecimalComma,
};

export const addressValue: ValueKind<HttpAddress | 'off'> = {
  expected: 'HOST:PORT, such as "127.0.0.1:9479", or "off"',
  parse: (text) => {
    if (text === 'off') return 'off';
    const [, bracketed, plain, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]*)):(\d{1,5})$/i.exec(text) ?? [];
    // No host means loopback, not every address: reaching out must be asked for.
    return Number(port) <= 65_535
      ? { host: bracketed ?? (plain || '127.0.0.1'), port: Number(port) }
      : undefined;
  },
};
