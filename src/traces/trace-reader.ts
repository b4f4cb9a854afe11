import { createReadStream } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { Failure } from '../base/failure.js';
import {
  isComment,
  type Line,
  lineFailure,
  printable,
  quote,
  type ReadHints,
  type Sample,
  type SampleSink,
  type TraceParser,
} from './formats/format.js';
import { readLines } from './lines.js';
import { notTextFailure, recognise } from './recognise.js';

/** The format is told from this many lines that are no comments: room for a long title and enough intervals. */
const HEAD_LINES = 500;
/** The head is held in memory, so it ends here at the latest. */
const MAX_HEAD_CHARS = 2 ** 20;
/** Each display takes memory. A capture of a whole desktop has dozens of swap chains; more than this is a misreading. */
const MAX_DISPLAYS = 256;
/** More warnings would not be read. */
const MAX_WARNINGS = 20;

export interface ReadOptions extends ReadHints {
  /** Passes over the samples of all other displays. The start of a name is enough, up to a colon. */
  readonly display?: string | undefined;
}

/** Streams the samples of a file in any known format. Each display's times never fall. */
export class TraceReader {
  /** Reasons to doubt the result. Complete once all samples have been read. */
  readonly warnings = new Set<string>();
  private parser: TraceParser | undefined;
  private readonly newest = new Map<string, { timeNs: bigint; lineNumber: number }>();
  private readonly otherDisplays = new Set<string>();
  private lineNumber = 0;
  private batch: Sample[] = [];
  private readonly sink: SampleSink = {
    add: (sample) => this.add(sample),
    warn: (warning) => this.warn(warning),
  };

  constructor(
    readonly name: string,
    private readonly chunks: AsyncIterable<Buffer>,
    readonly options: ReadOptions = {},
  ) {}

  /** The path `-` is standard input. */
  static open(path: string, options: ReadOptions = {}): TraceReader {
    if (path === '-') return new TraceReader('standard input', process.stdin, options);
    return new TraceReader(path, createReadStream(path), options);
  }

  /** Ask only once samples have been read. */
  recognisedAs(): Pick<TraceParser, 'format' | 'description' | 'rounding'> {
    if (!this.parser) throw new Error('the format is not known yet');
    return this.parser;
  }

  /** Says which file a cause is about, and how that was read. */
  failure(cause: string): Failure {
    const readAs = this.parser ? ` (read as ${this.parser.description})` : '';
    return new Failure(`${printable(this.name)}: ${cause}${readAs}`);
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
      for (const line of lines) {
        if (this.parser) {
          this.parseLine(this.parser, line);
          continue;
        }
        head.push(line);
        headLines += isComment(line) ? 0 : 1;
        headChars += line.text.length;
        if (headLines >= HEAD_LINES || headChars >= MAX_HEAD_CHARS) this.parseHead(head);
      }
      yield this.batch;
      this.batch = [];
    }
    if (!this.parser) this.parseHead(head);
    yield this.batch;
  }

  private parseHead(head: readonly Line[]): void {
    this.parser = recognise(head, this.options);
    for (const line of head) this.parseLine(this.parser, line);
  }

  private parseLine(parser: TraceParser, line: Line): void {
    if (line.isPiece && !parser.takesPieces) throw notTextFailure(line);
    this.lineNumber = line.number;
    try {
      if (isComment(line)) parser.parseComment?.(line);
      else parser.parse(line, this.sink);
    } catch (error) {
      // A line cut short fails to parse, or has lost digits and so runs backwards.
      if (line.isComplete || !(error instanceof Failure)) throw error;
      this.warn(`line ${line.number} is cut short, and its unfinished sample was left out`);
    }
  }

  private warn(warning: string): void {
    if (this.warnings.size < MAX_WARNINGS) this.warnings.add(warning);
  }

  private isWanted(display: string): boolean {
    const wanted = this.options.display;
    return wanted === undefined || display === wanted || display.startsWith(`${wanted}:`);
  }

  private add(sample: Sample): void {
    const { display, timeNs } = sample;
    const { lineNumber } = this;
    if (!this.isWanted(display)) {
      if (this.otherDisplays.size < MAX_DISPLAYS) this.otherDisplays.add(display);
      return;
    }
    const newest = this.newest.get(display);
    if (!newest) {
      if (this.newest.size === MAX_DISPLAYS) {
        throw lineFailure(
          { number: lineNumber },
          `more than ${MAX_DISPLAYS} displays; choose one with --display`,
        );
      }
      this.newest.set(display, { timeNs, lineNumber });
    } else if (timeNs >= newest.timeNs) {
      newest.timeNs = timeNs;
      newest.lineNumber = lineNumber;
    } else if (this.parser?.isUnordered) {
      this.warn(`${printable(display)} has frames that are older than one before them; those were left out`);
      return;
    } else {
      throw lineFailure(
        { number: lineNumber },
        `time runs backwards, to ${timeNs} ns from ${newest.timeNs} ns on line ${newest.lineNumber}; expected points in time, oldest first`,
      );
    }
    this.batch.push(sample);
  }

  private whyNoSamples(): string {
    if (this.otherDisplays.size === 0) return this.parser?.whyEmpty ?? 'no vsync samples in this file';
    const names = [...this.otherDisplays].map(quote).join(', ');
    return `no display is named ${quote(this.options.display ?? '')}; it has ${names}`;
  }
}
