import type { PlotSpec } from './page-data.js';
import { escapeHtml, readAsset, wrapPage } from './template.js';

export type { PlotData } from './page-data.js';
export { escapeHtml };

export interface Plot extends PlotSpec {
  /** Unique in the page. */
  readonly id: string;
  readonly title: string;
  readonly note: string;
}

/** Figures line up in a grid inside an element of class `plots`. */
export function renderPlot({ id, title, note, ...spec }: Plot): string {
  // With no "<" in it, the JSON cannot end the script element around it.
  const json = JSON.stringify(spec).replaceAll('<', '\\u003c');
  return `<figure class="plot" id="${escapeHtml(id)}">
<figcaption>${escapeHtml(title)}<small>${escapeHtml(note)}</small></figcaption>
<script type="application/json">${json}</script></figure>`;
}

export function renderPage({ title, bodyHtml }: { title: string; bodyHtml: string }): string {
  return wrapPage(title, bodyHtml, readAsset('page.css'), readAsset('report-page.js'));
}
