import { SECOND } from '../base/units.js';
import { MAX_HZ, MIN_HZ } from '../protocol/limits.js';
import type { SeriesModel } from './series-model.js';

/** Film's 24 Hz is the slowest mode in use. A panel that idles below it is believed only on the hardware's word. */
const MIN_MODE_HZ = 20;
/** A measured rate may miss a limit, or the nominal rate, by this fraction. */
const TOLERANCE = 0.01;

/** Says why no display has this rate, if none has. A wrong unit, column or kind of file ends in such a rate. */
export function doubtRate(periodNs: number, { kind, nominalPeriodNs }: SeriesModel): string | undefined {
  const hz = SECOND / periodNs;
  const minHz = kind === 'measured' ? MIN_HZ : MIN_MODE_HZ;
  const isNominal = nominalPeriodNs !== undefined && Math.abs(periodNs / nominalPeriodNs - 1) < TOLERANCE;
  if (isNominal || (hz >= minHz * (1 - TOLERANCE) && hz <= MAX_HZ * (1 + TOLERANCE))) return undefined;
  const advice = [
    ...(kind === 'unknown' ? ['check the unit and the column, which --unit and --column set'] : []),
    ...(hz < minHz && nominalPeriodNs === undefined
      ? ["if the samples skip vsyncs, give the display's rate with --hz"]
      : []),
  ];
  const rate = Number(hz.toPrecision(3)).toLocaleString('en', { maximumSignificantDigits: 3 });
  return [`${rate} Hz is too ${hz < minHz ? 'slow' : 'fast'} for a display`, ...advice].join('; ');
}
