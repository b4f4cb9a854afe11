// The format that `vsyncd record` writes. docs/reference/analyze.md has its specification.
import {
  type Line,
  lineFailure,
  quote,
  type SampleSink,
  type TraceParser,
  UNNAMED_DISPLAY,
} from './format.js';

const MAGIC = 'vsyncd-recording';
const VERSION = 1;

const SAMPLE_LINE = /^(\d{1,20})\s+(\d{1,20})$/;
const PERIOD_LINE = /^period\s+([1-9]\d{0,11})$/;
/** It has the form of a comment, because the first readers of version 1 refuse any other line that they do not know. */
const BLANKING_LINE = /^#blanking\s+(\d{1,12})$/;
const NAME_LINE = /^(display|source)\s+(".*")$/s;

interface RecordedMode {
  readonly nominalPeriodNs: number;
  /** Absent from a daemon of release 0.1.0. */
  readonly blankingNs?: number;
}

interface RecordingHeader extends RecordedMode {
  readonly display: string;
  readonly source: string;
}

// Each of these returns whole lines, line breaks included.

export function formatHeader({ display, source, ...mode }: RecordingHeader): string {
  const names = `display ${JSON.stringify(display)}\nsource ${JSON.stringify(source)}\n`;
  return `${MAGIC} ${VERSION}\n${names}${formatModeLines(mode)}`;
}

/** Gives the mode of the samples after it. */
export function formatModeLines({ nominalPeriodNs, blankingNs }: RecordedMode): string {
  const blanking = blankingNs ? `#blanking ${Math.round(blankingNs)}\n` : '';
  return `period ${Math.round(nominalPeriodNs)}\n${blanking}`;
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
  let blankingNs: number | undefined;

  function parseSetting(line: Line): void {
    const [, period] = PERIOD_LINE.exec(line.text) ?? [];
    const [, key, json] = NAME_LINE.exec(line.text) ?? [];
    if (period) {
      nominalPeriodNs = Number(period);
      blankingNs = undefined;
    } else if (json && key === 'display') display = parseName(line, json);
    else if (line.text.startsWith(MAGIC)) checkVersion(line);
    else if (!json) throw lineFailure(line, `expected "SEQUENCE TIME_NS", found ${quote(line.text)}`);
  }

  function parse(line: Line, sink: SampleSink): void {
    if (line.number <= (first?.number ?? 0)) return;
    const [, count, time] = SAMPLE_LINE.exec(line.text) ?? [];
    if (time === undefined) parseSetting(line);
    else
      sink.add({
        display,
        kind: 'measured',
        timeNs: BigInt(time),
        sequence: Number(count),
        nominalPeriodNs,
        blankingNs,
      });
  }

  function parseComment(line: Line): void {
    const [, blanking] = BLANKING_LINE.exec(line.text) ?? [];
    if (blanking === undefined) return;
    blankingNs = Number(blanking);
    if (blankingNs >= (nominalPeriodNs ?? 0)) {
      throw lineFailure(line, 'the blanking time must follow a period, and be shorter than it');
    }
  }

  return { format: 'recording', description: 'a vsyncd recording', parse, parseComment };
}
