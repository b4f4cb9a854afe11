import { statSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Failure } from '../base/failure.js';
import { observeEachDisplay } from '../traces/each-display.js';
import { printable } from '../traces/formats/format.js';
import { type ReadOptions, TraceReader } from '../traces/trace-reader.js';
import { type AnalyzedDisplay, renderHtml } from './html-report.js';
import { predict } from './predict.js';
import type { Report } from './report.js';
import { SeriesAnalysis } from './series-analysis.js';
import { renderText } from './text-report.js';

export interface AnalyzeOptions extends ReadOptions {
  readonly json?: boolean;
  readonly html?: string;
  readonly predict?: number;
}

export async function analyzeTrace(
  reader: TraceReader,
  hz: number | undefined,
): Promise<{ report: Report; displays: AnalyzedDisplay[] }> {
  const analyses = await observeEachDisplay(reader, hz, (name, model) => new SeriesAnalysis(name, model));
  const displays = analyses.map((analysis) => ({ analysis, report: analysis.finish() }));
  const reports = displays.map(({ report }) => report);
  const main = reports.reduce((most, report) => (report.samples > most.samples ? report : most));
  return { report: { format: reader.recognisedAs().format, ...main, displays: reports }, displays };
}

async function print(texts: Iterable<string> | AsyncIterable<string>): Promise<void> {
  try {
    await pipeline(texts, process.stdout, { end: false });
  } catch (error) {
    // A reader such as `head` has seen all it wants.
    if ((error as NodeJS.ErrnoException).code !== 'EPIPE') throw error;
  }
}

function refuseToOverwrite(path: string, htmlPath: string): void {
  const [input, output] = [path, htmlPath].map((file) => statSync(file, { throwIfNoEntry: false }));
  if (input?.isFile() && input.dev === output?.dev && input.ino === output.ino) {
    throw new Failure(`--html would overwrite ${printable(path)}, the file to analyze`);
  }
}

export async function analyze(path: string, options: AnalyzeOptions): Promise<void> {
  if (options.html !== undefined) refuseToOverwrite(path, options.html);
  const reader = TraceReader.open(path, options);
  if (options.predict !== undefined) return print(predict(reader, options.predict, options.hz));
  const { report, displays } = await analyzeTrace(reader, options.hz);
  const { description } = reader.recognisedAs();
  if (options.html !== undefined)
    writeFileSync(options.html, renderHtml(basename(reader.name), description, displays));
  await print([options.json ? `${JSON.stringify(report, null, 2)}\n` : renderText(description, report)]);
}
