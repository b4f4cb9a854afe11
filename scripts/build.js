// Builds the pages' scripts, styles and markup into dist/web/assets, from where src/web/template.ts inlines them.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';
import { ROOT } from './addon.js';

const uplotLicence = readFileSync(createRequire(import.meta.url).resolve('uplot/LICENSE'), 'utf8');

await build({
  absWorkingDir: ROOT,
  entryPoints: ['src/web/*.html', 'src/web/browser/*-page.ts', 'src/web/browser/*.css'],
  entryNames: '[name]',
  outdir: 'dist/web/assets',
  loader: { '.html': 'copy' },
  bundle: true,
  minify: true,
  target: 'es2022',
  banner: { js: `/* uPlot: ${uplotLicence} */` },
});
