import { createReadStream } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { Failure } from '../base/failure.js';
import { dumpsysFormat } from './formats/dumpsys.js';
import {
  isComment,
  type Line,
  lineFailure,
  printable,
  quote,
  type ReadHints,
  type Sample,
  type TraceFormat,
  type TraceParser,
} from './formats/format.js';
import { ftraceFormat } from './formats/ftrace.js';
import { recordingFormat } from './formats/recording.js';
import { tableFormat } from './formats/table.js';
import { westonFormat } from './formats/weston.js';
import { looksBinary, readLines } from './lines.js';

/** The format is told from this many lines that are no comments: room for a long title and enough intervals. */
const HEAD_LINES = 500;
/** The head is held in memory, so it ends here at the latest. */
const MAX_HEAD_CHARS = 2 ** 20;
/** Each display takes memory, and a file with more than this is being misread. */
const MAX_DISPLAYS = 64;

/** The most particular come first. */
const FORMATS: readonly TraceFormat[] = [
  recordingFormat,
  westonFormat,
  ftraceFormat,
  dumpsysFormat,
  tableFormat,
];

export interface ReadOptions extends ReadHints {
  /** Passes over the samples of all other displays. */
  readonly display?: string | undefined;
}

function recognise(head: readonly Line[], hints: ReadHints): TraceParser {
  // A crash can leave zeros at the end of a text file, so an incomplete line only counts if it is all there is.
  const binary = head.find((line) => looksBinary(line.text) && (line.isComplete || line === head[0]));
  if (binary) throw lineFailure(binary, 'binary data, not text; unpack the file or export it as text');
  for (const format of FORMATS) {
    const parser = format(head, hints);
    if (parser) return parser;
  }
  const first = head.find((line) => !isComment(line));
  if (!first) throw new Failure(head.length > 0 ? 'no samples, only comments' : 'no samples: it is empty');
  throw lineFailure(
    first,
    `no samples in a known format at or below ${quote(first.text)}; expected timestamps, CSV, a vsyncd recording, ftrace, atrace, a Weston timeline or dumpsys --latency`,
  );
}

/** Streams the samples of a file in any known format. Each display's times never fall. */
export class TraceReader {
  private parser: TraceParser | undefined;
  private readonly newest = new Map<string, { timeNs: bigint; lineNumber: number }>();
  private readonly otherDisplays = new Set<string>();

  constructor(
    readonly name: string,
    private readonly chunks: AsyncIterable<Buffer>,
    private readonly options: ReadOptions = {},
  ) {}

  /** The path `-` is standard input. */
  static open(path: string, options: ReadOptions = {}): TraceReader {
    if (path === '-') return new TraceReader('standard input', process.stdin, options);
    return new TraceReader(path, createReadStream(path), options);
  }

  /** Ask only once samples have been read. */
  recognisedAs(): Pick<TraceParser, 'format' | 'description'> {
    if (!this.parser) throw new Error('the format is not known yet');
    return this.parser;
  }

  /** Says which file a cause is about. */
  failure(cause: string): Failure {
    return new Failure(`${printable(this.name)}: ${cause}`);
  }

  tooFewSamples(): Failure {
    const [only] = this.newest.values();
    return this.failure(
      `line ${only?.lineNumber}: only one sample; a rate takes at least two different times`,
    );
  }

  async *batches(): AsyncGenerator<Sample[]> {
    try {
      yield* this.parseAll();
      if (this.newest.size === 0) throw new Failure(this.whyNoSamples());
    } catch (error) {
      if (error instanceof Failure) throw this.failure(error.message);
      const systemError = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0);
      throw systemError ? this.failure(systemError[1]) : error;
    }
  }

  private async *parseAll(): AsyncGenerator<Sample[]> {
    const head: Line[] = [];
    let headLines = 0;
    let headChars = 0;
    for await (const lines of readLines(this.chunks)) {
      const samples: Sample[] = [];
      for (const line of lines) {
        if (this.parser) {
          this.parseLine(this.parser, line, samples);
          continue;
        }
        head.push(line);
        headLines += isComment(line) ? 0 : 1;
        headChars += line.text.length;
        if (headLines >= HEAD_LINES || headChars >= MAX_HEAD_CHARS) samples.push(...this.parseHead(head));
      }
      yield samples;
    }
    if (!this.parser) yield this.parseHead(head);
  }

  private parseHead(head: readonly Line[]): Sample[] {
    const samples: Sample[] = [];
    this.parser = recognise(head, this.options);
    for (const line of head) this.parseLine(this.parser, line, samples);
    return samples;
  }

  private parseLine(parser: TraceParser, line: Line, samples: Sample[]): void {
    if (isComment(line)) return;
    try {
      const sample = parser.parse(line);
      if (sample && this.admit(sample, line)) samples.push(sample);
    } catch (error) {
      // A line cut short fails to parse, or has lost digits and so runs backwards.
      const wasCutShort = error instanceof Failure && parser.isLog && !line.isComplete;
      if (!wasCutShort) throw error;
    }
  }

  private admit({ display, timeNs }: Sample, line: Line): boolean {
    if (this.options.display !== undefined && display !== this.options.display) {
      if (this.otherDisplays.size < MAX_DISPLAYS) this.otherDisplays.add(display);
      return false;
    }
    const newest = this.newest.get(display);
    if (!newest) {
      if (this.newest.size === MAX_DISPLAYS) throw lineFailure(line, `more than ${MAX_DISPLAYS} displays`);
      this.newest.set(display, { timeNs, lineNumber: line.number });
      return true;
    }
    if (timeNs < newest.timeNs) {
      throw lineFailure(
        line,
        `time runs backwards, to ${timeNs} ns from ${newest.timeNs} ns on line ${newest.lineNumber}; expected points in time, oldest first`,
      );
    }
    newest.timeNs = timeNs;
    newest.lineNumber = line.number;
    return true;
  }

  private whyNoSamples(): string {
    if (this.otherDisplays.size === 0)
      return `no vsync samples in this file (read as ${this.parser?.description})`;
    const names = [...this.otherDisplays].map(quote).join(', ');
    return `no display is named ${quote(this.options.display ?? '')}; it has ${names}`;
  }
}
