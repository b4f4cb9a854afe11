import { printable } from '../traces/formats/format.js';
import { listFacts, listTables, stateMeaning, type Table } from './facts.js';
import type { DisplayReport, Report } from './report.js';

/** The report should fit on a screen. */
const MAX_ROWS = { segments: 20, gaps: 5 };

function align(rows: readonly (readonly string[])[], pad: 'padStart' | 'padEnd'): string[] {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows.map((row) => `  ${row.map((cell, column) => cell[pad](width(column))).join('  ')}`.trimEnd());
}

function tableLines({ headings, rows, footer }: Table): string[] {
  return ['', ...align([headings, ...rows], 'padStart'), ...(footer ? [`  ${footer}`] : [])];
}

function displayLines(display: DisplayReport): string[] {
  const facts = listFacts(display).map(({ label, value, detail }) => [label, value, detail]);
  return [
    '',
    `${printable(display.name)}: ${display.state} (${stateMeaning(display)})`,
    ...align(facts, 'padEnd'),
    ...listTables(display, MAX_ROWS).flatMap(tableLines),
  ];
}

export function renderText({ readAs, warnings, displays }: Report): string {
  const lines = [
    `Read as ${readAs}`,
    ...warnings.map((warning) => `Warning: ${warning}`),
    ...displays.flatMap(displayLines),
  ];
  return `${lines.join('\n')}\n`;
}
