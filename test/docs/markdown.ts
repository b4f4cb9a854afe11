// As much of Markdown as our pages use.
import { readFileSync } from 'node:fs';

const FENCED = /^ *```(\w*)\n(.*?)^ *```$/gms;

export function codeBlocks(file) {
  return [...readFileSync(file, 'utf8').matchAll(FENCED)].map(([, language, text]) => ({ language, text }));
}

export const proseOf = (markdown) => markdown.replace(FENCED, '');

/** The targets of inline links, images and link definitions. */
export function linksIn(markdown) {
  const prose = proseOf(markdown).replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]*)[^)]*\)|^\[[^\]]+\]: +(\S+)/gm)].map(
    (match) => match[1] ?? match[2],
  );
}

/** The anchors that GitHub gives the headings. A repeated one is numbered. */
export function anchorsIn(markdown) {
  const slugs = [...proseOf(markdown).matchAll(/^#+ +(.+)$/gm)].map(([, heading]) =>
    heading
      .replace(/\]\(.*?\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const repeats = slugs.slice(0, index).filter((earlier) => earlier === slug).length;
    return repeats === 0 ? slug : `${slug}-${repeats}`;
  });
}
