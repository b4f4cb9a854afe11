// How many digits of a measured value the samples support.

/** More would be the noise of floating point. */
const MAX_DIGITS = 10;

/** The decimals of which the last is right to within one. Negative where not even the units are. */
export function sureDecimals(uncertainty: number): number {
  return Math.floor(-Math.log10(uncertainty));
}

/** Keeps the sure digits and one more, so that the rounding adds little to the uncertainty. */
export function roundToUncertainty(value: number, uncertainty: number): number {
  const digits = Math.floor(Math.log10(value)) + 1 + sureDecimals(uncertainty) + 1;
  return Number(value.toPrecision(Math.min(MAX_DIGITS, Math.max(3, digits))));
}
