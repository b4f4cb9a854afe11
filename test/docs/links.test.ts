import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { inCheckout, scratchFolder } from '../support/daemon.js';
import { anchorsIn, linksIn } from './markdown.js';

const ROOT = inCheckout('');
const GENERATED = /^(\.git|node_modules|dist|build(-.*)?)$/;
const read = (file) => readFileSync(file, 'utf8');

function pagesUnder(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return GENERATED.test(entry.name) ? [] : pagesUnder(path);
    return path.endsWith('.md') ? [path] : [];
  });
}

/** Links to other sites are left out, because the tests use no network. */
function localLinks(page) {
  return linksIn(read(page))
    .filter((link) => !/^https?:/.test(link))
    .map((link) => {
      const [path, anchor] = decodeURI(link).split('#');
      return { link, anchor, file: path ? resolve(dirname(page), path) : page };
    });
}

const brokenLinks = (page) =>
  localLinks(page)
    .filter(({ file, anchor }) => !existsSync(file) || (anchor && !anchorsIn(read(file)).includes(anchor)))
    .map(({ link }) => link);

const pages = pagesUnder(ROOT);

test.each(pages.map((page) => relative(ROOT, page)))('each link in %s leads somewhere', (page) => {
  expect(brokenLinks(inCheckout(page))).toEqual([]);
});

test('the README links to every page of the manual', () => {
  const linked = localLinks(inCheckout('README.md')).map(({ file }) => file);
  expect(pagesUnder(inCheckout('docs')).filter((page) => !linked.includes(page))).toEqual([]);
});

test('a missing file or anchor is found, and code is not taken for a link or a heading', () => {
  const page = join(scratchFolder(), 'page.md');
  const lines = [
    "# A client's `wait`, again",
    '## Twice',
    '## Twice',
    '```sh\n# comment\n[a](in-code.md)\n```',
    '[a](#a-clients-wait-again) [`b`](page.md#twice-1) `c[0](x)` [d](#comment) ![e](gone.png) [f\ng](#twice-2)',
    '[h]: gone.md',
  ];
  writeFileSync(page, lines.join('\n'));
  expect(brokenLinks(page)).toEqual(['#comment', 'gone.png', '#twice-2', 'gone.md']);
});
