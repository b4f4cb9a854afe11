import { statSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Failure } from '../base/failure.js';
import { observeEachDisplay } from '../traces/each-display.js';
import { printable } from '../traces/formats/format.js';
import { type ReadOptions, TraceReader } from '../traces/trace-reader.js';
import { findFatalDoubt, listDoubts } from './doubts.js';
import { type AnalyzedDisplay, renderHtml } from './html-report.js';
import { predict } from './predict.js';
import type { DisplayReport, Report } from './report.js';
import { SeriesAnalysis } from './series-analysis.js';
import { renderText } from './text-report.js';

export interface AnalyzeOptions extends ReadOptions {
  readonly json?: boolean;
  readonly html?: string;
  readonly predict?: number;
}

/** Measured vsyncs outrank Android's predicted ones, unless those are more than twice as many. */
function weight({ kind, samples }: DisplayReport): number {
  return kind === 'predicted' ? samples / 2 : samples;
}

export async function analyzeTrace(
  reader: TraceReader,
): Promise<{ report: Report; displays: AnalyzedDisplay[] }> {
  const analyses = await observeEachDisplay(reader, (name, model) => new SeriesAnalysis(name, model));
  const displays: AnalyzedDisplay[] = [];
  const doubts: string[] = [];
  const refusals: string[] = [];
  for (const analysis of analyses) {
    const report = analysis.finish();
    const subject = analyses.length > 1 ? `${printable(report.name)}: ` : '';
    const fatalDoubt = findFatalDoubt(report, analysis);
    if (fatalDoubt === undefined) {
      displays.push({ analysis, report });
      doubts.push(...listDoubts(report, analysis).map((doubt) => subject + doubt));
    } else {
      refusals.push(subject + fatalDoubt);
    }
  }
  if (displays.length === 0) throw reader.failure(refusals.join('; '));

  const reports = displays.map(({ report }) => report);
  const main = reports.reduce((best, report) => (weight(report) > weight(best) ? report : best));
  const { format, description } = reader.recognisedAs();
  const warnings = [...reader.warnings, ...doubts, ...refusals.map((refusal) => `left out ${refusal}`)];
  return { report: { format, readAs: description, warnings, ...main, displays: reports }, displays };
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
  if (options.predict !== undefined) {
    await print(predict(reader, options.predict));
    for (const warning of reader.warnings) console.error(`vsyncd: warning: ${warning}`);
    return;
  }
  const { report, displays } = await analyzeTrace(reader);
  if (options.html !== undefined)
    writeFileSync(options.html, renderHtml(basename(reader.name), report, displays));
  await print([options.json ? `${JSON.stringify(report, null, 2)}\n` : renderText(report)]);
}
