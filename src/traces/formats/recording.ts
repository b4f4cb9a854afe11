// The format that `vsyncd record` writes. docs/analyze.md has its specification.
import { type Line, lineFailure, quote, type Sample, type TraceParser, UNNAMED_DISPLAY } from './format.js';

const MAGIC = 'vsyncd-recording';
const VERSION = 1;

const SAMPLE_LINE = /^(\d{1,20})\s+(\d{1,20})$/;
const PERIOD_LINE = /^period\s+([1-9]\d{0,11})$/;
const NAME_LINE = /^(display|source)\s+(".*")$/s;

interface RecordingHeader {
  readonly display: string;
  readonly source: string;
  readonly nominalPeriodNs: number;
}

// Each of these returns whole lines, line breaks included.

export function formatHeader({ display, source, nominalPeriodNs }: RecordingHeader): string {
  const names = `display ${JSON.stringify(display)}\nsource ${JSON.stringify(source)}\n`;
  return `${MAGIC} ${VERSION}\n${names}${formatModeLine(nominalPeriodNs)}`;
}

/** Gives the nominal period of the samples after it. */
export function formatModeLine(nominalPeriodNs: number): string {
  return `period ${Math.round(nominalPeriodNs)}\n`;
}

export function formatSampleLine(sequence: number | bigint, timeNs: number | bigint): string {
  return `${sequence} ${typeof timeNs === 'bigint' ? timeNs : BigInt(Math.round(timeNs))}\n`;
}

function parseName(line: Line, json: string): string {
  try {
    return JSON.parse(json) as string;
  } catch {
    throw lineFailure(line, `${quote(json)} is not a JSON string`);
  }
}

function checkVersion(line: Line): void {
  const version = line.text.slice(MAGIC.length).trim();
  if (Number(version) === VERSION) return;
  throw lineFailure(
    line,
    Number(version) > VERSION
      ? `this recording is in version ${Number(version)} of the format, and this vsyncd reads version ${VERSION}; it needs a newer vsyncd`
      : `expected "${MAGIC} ${VERSION}", found ${quote(line.text)}`,
  );
}

export function recordingFormat(head: readonly Line[]): TraceParser | undefined {
  const first = head.find((line) => line.text.startsWith(MAGIC));
  if (!first) return undefined;
  checkVersion(first);
  let display = UNNAMED_DISPLAY;
  let nominalPeriodNs: number | undefined;

  function parse(line: Line): Sample | undefined {
    if (line.number <= (first?.number ?? 0)) return undefined;
    const [, sequence, timeNs] = SAMPLE_LINE.exec(line.text) ?? [];
    if (timeNs) return { display, timeNs: BigInt(timeNs), sequence: Number(sequence), nominalPeriodNs };
    const [, period] = PERIOD_LINE.exec(line.text) ?? [];
    const [, key, json] = NAME_LINE.exec(line.text) ?? [];
    if (period) nominalPeriodNs = Number(period);
    else if (json && key === 'display') display = parseName(line, json);
    else if (line.text.startsWith(MAGIC)) checkVersion(line);
    else if (!json) throw lineFailure(line, `expected "SEQUENCE TIME_NS", found ${quote(line.text)}`);
    return undefined;
  }
  return { format: 'recording', description: 'a vsyncd recording', isLog: true, parse };
}
