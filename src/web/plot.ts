// Pages of plots that need nothing from outside: uPlot, the stylesheet and the data are all inlined.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { PLOT_SCRIPT } from './plot-script.js';
import { PAGE_STYLE } from './plot-style.js';

/** A page may ask the server it came from for new data, and load nothing else. */
const CONTENT_POLICY =
  "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'";

/** Rising x values, then each series' y values for them; null where a series has none. */
export type PlotData = readonly [readonly number[], ...(readonly (number | null)[])[]];

export interface Plot {
  /** Unique in the page. A live page's script passes it to `updatePlot`. */
  readonly id: string;
  readonly title: string;
  readonly note: string;
  readonly xLabel: string;
  readonly xUnit: string;
  readonly yUnit: string;
  readonly series: readonly { readonly label: string; readonly style: 'line' | 'dots' }[];
  readonly data: PlotData;
}

export interface Page {
  readonly title: string;
  /** Markup, in which all outside text has been through `escapeHtml`. */
  readonly bodyHtml: string;
  /** Runs once the plots are drawn. plot-script.ts lists what it can call. */
  readonly script?: string;
}

/** Safe between tags and in quoted attributes. */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
}

/** JSON that cannot end the script element around it. */
function scriptJson(value: unknown): string {
  return JSON.stringify(value).replaceAll('<', '\\u003c');
}

/** Figures line up in a grid inside an element of class `plots`. */
export function renderPlot({ id, title, note, ...drawing }: Plot): string {
  return `<figure class="plot" id="${escapeHtml(id)}">
<figcaption>${escapeHtml(title)}<small>${escapeHtml(note)}</small></figcaption>
<script type="application/json">${scriptJson(drawing)}</script>
</figure>`;
}

function readUplot(file: string): string {
  return readFileSync(createRequire(import.meta.url).resolve(`uplot/${file}`), 'utf8');
}

export function renderPage({ title, bodyHtml, script = '' }: Page): string {
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${CONTENT_POLICY}">
<link rel="icon" href="data:,">
<title>${escapeHtml(title)}</title>
<style>${readUplot('dist/uPlot.min.css')}${PAGE_STYLE}</style>
</head>
<body>
${bodyHtml}
<script>/* uPlot: ${readUplot('LICENSE')} */
${readUplot('dist/uPlot.iife.min.js')}</script>
<script>${PLOT_SCRIPT}${script}</script>
</body>
</html>
`;
}
