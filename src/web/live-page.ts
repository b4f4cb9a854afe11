// The live page holds no data: browser/live-page.ts fills it from /page.json.
import { createHash } from 'node:crypto';
import { COLUMNS, TILES } from './page-view.js';
import { fillTemplate, readAsset, wrapPage } from './template.js';

const style = readAsset('live-page.css');
const script = readAsset('live-page.js');
const tiles = Object.keys(TILES).map(
  (name) => `<div><dt>${name}</dt><dd><span></span><small></small></dd></div>`,
);
const headings = Object.keys(COLUMNS).map((name) => `<th scope="col">${name}</th>`);
const body = fillTemplate('live-page.html', { tiles: tiles.join(''), headings: headings.join('') });
const hashOf = (code: string): string => `'sha256-${createHash('sha256').update(code).digest('base64')}'`;

export const LIVE_PAGE = wrapPage('vsyncd', body, style, script);

/** Lets the browser run the page's own script and style, known by their hashes, and nothing else. */
export const CONTENT_POLICY =
  `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(style)}; img-src data:; ` +
  "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
