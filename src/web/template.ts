// A page needs nothing from outside: its stylesheet, script and data are all inlined.
import { readFileSync } from 'node:fs';

/** Reads what scripts/build.js made. The path holds from src/ too, where tests import this file. */
export function readAsset(name: string): string {
  return readFileSync(new URL(`../../dist/web/assets/${name}`, import.meta.url), 'utf8');
}

/** Safe between tags and in quoted attributes. */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
}

/** Replaces each `$name` in an .html file with markup, in which all outside text has been through `escapeHtml`. */
export function fillTemplate(file: string, markup: Readonly<Record<string, string>>): string {
  return readAsset(file).replace(/\$(\w+)/g, (slot, name: string) => markup[name] ?? slot);
}

export function wrapPage(title: string, body: string, style: string, script: string): string {
  const inlined = { style: `<style>${style}</style>`, script: `<script>${script}</script>` };
  return fillTemplate('page.html', { title: escapeHtml(title), body, ...inlined });
}
