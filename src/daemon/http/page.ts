// The live page. It holds no data: its script fills it from page-view.ts.
import { createHash } from 'node:crypto';
import { PAGE_SCRIPT } from '../../web/page-script.js';
import { COLUMNS, TILES } from '../../web/page-view.js';
import { renderPage, renderPlot } from '../../web/plot.js';
import type { Reply } from './http-server.js';

const STYLE = `
[hidden] { display: none !important; }
#away { position: sticky; top: 0; z-index: 1; margin: 0.75rem 0; border-color: var(--warn); color: var(--warn); }
#away:not([hidden]) ~ main { opacity: 0.45; }
h2 { margin: 1.25rem 0 0; }
h2 + p { margin: 0 0 0.6rem; overflow-wrap: anywhere; }
.tiles { grid-template-columns: repeat(auto-fit, minmax(9.5rem, 1fr)); }
#clients { max-height: none; }
#clients :is(th, td):nth-child(-n + 4) { text-align: left; }
#clients td:first-child { max-width: 16rem; overflow: hidden; text-overflow: ellipsis; font-weight: 600; }
.u-legend { display: none; }
`;

function livePlot(id: string, title: string, note: string): string {
  const series = [{ label: title, style: 'dots' }] as const;
  return renderPlot({ id, title, note, xLabel: 'Time', xUnit: 's', yUnit: 'µs', series, data: [[], []] });
}

function body(): string {
  const tiles = Object.keys(TILES).map(
    (label) => `<div><dt>${label}</dt><dd><span></span><small></small></dd></div>`,
  );
  const headings = Object.keys(COLUMNS).map((label) => `<th scope="col">${label}</th>`);
  return `<style>${STYLE}</style>
<h1>vsyncd</h1>
<p class="muted" id="summary"></p>
<noscript>This page needs JavaScript. The same figures are at /metrics.</noscript>
<p class="card" id="away" role="alert" hidden>The daemon does not answer, so these figures are old. Trying again…</p>
<main>
<div id="displays"></div>
<h2>Clients</h2>
<p class="muted" id="clients-note"></p>
<div class="card" id="clients" tabindex="0" hidden><table><thead><tr>${headings.join('')}</tr></thead><tbody></tbody></table></div>
</main>
<template><section>
<h2><span class="name"></span> <span class="badge"></span></h2>
<p class="muted about"></p>
<dl class="tiles">${tiles.join('')}</dl>
<div class="plots">
${livePlot('error', 'Prediction error', 'Each measured vblank, less its prediction. Once locked, few are measured.')}
${livePlot('lateness', 'Wake-up lateness', 'When events were sent, less when they were due. Empty if no client asks.')}
</div>
</section></template>`;
}

/** Lets the browser run the page's own scripts and styles, known by their hashes, and nothing else. */
function contentPolicy(html: string): string {
  const hashesOf = (tag: string): string =>
    [...html.matchAll(new RegExp(`<${tag}>(.*?)</${tag}>`, 'gs'))]
      .map(([, code = '']) => `'sha256-${createHash('sha256').update(code).digest('base64')}'`)
      .join(' ');
  return [
    "default-src 'none'",
    `script-src ${hashesOf('script')}`,
    `style-src ${hashesOf('style')}`,
    'img-src data:',
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; ');
}

const html = renderPage({ title: 'vsyncd', bodyHtml: body(), script: PAGE_SCRIPT });

export const PAGE: Reply = {
  contentType: 'text/html; charset=utf-8',
  body: html,
  headers: { 'Content-Security-Policy': contentPolicy(html) },
};
