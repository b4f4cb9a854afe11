import { printable } from '../traces/formats/format.js';
import { listFacts, stateMeaning, tabulateSegments } from './facts.js';
import type { DisplayReport, Report } from './report.js';

/** The report should fit on a screen. */
const MAX_SEGMENT_ROWS = 20;

function align(rows: readonly string[][], pad: 'padStart' | 'padEnd'): string[] {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows.map((row) => `  ${row.map((cell, column) => cell[pad](width(column))).join('  ')}`.trimEnd());
}

function displayLines(display: DisplayReport): string[] {
  const facts = listFacts(display).map(({ label, value, detail }) => [label, value, detail]);
  const { rows, more } = tabulateSegments(display, MAX_SEGMENT_ROWS);
  return [
    '',
    `${printable(display.name)}: ${display.state} (${stateMeaning(display)})`,
    ...align(facts, 'padEnd'),
    ...(rows.length > 0 ? ['', ...align(rows, 'padStart')] : []),
    ...(more > 0 ? [`  and ${more} more segments`] : []),
  ];
}

export function renderText(readAs: string, report: Report): string {
  return `${[`Read as ${readAs}`, ...report.displays.flatMap(displayLines)].join('\n')}\n`;
}
