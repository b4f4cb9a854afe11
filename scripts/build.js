// The part of the build that follows tsc: the pages' assets, and the bundles that the command runs from.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';
import { build } from 'esbuild';
import { ROOT } from './addon.js';

const BUNDLES = join(ROOT, 'dist/bundles');

/** Into dist/web/assets, from where src/web/template.ts inlines them. */
async function buildPages() {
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
}

/** A module finds other files from its own place in dist, also when it is bundled. */
const keepModuleUrls = {
  name: 'keep import.meta.url',
  setup(bundler) {
    bundler.onLoad({ filter: /\.js$/ }, ({ path }) => {
      if (!path.startsWith(join(ROOT, 'dist/'))) return undefined;
      const url = `require('node:url').pathToFileURL(__dirname + '/${relative(BUNDLES, path)}').href`;
      return { contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', url) };
    });
  },
};

/** src/cli.ts loads this module before the program, which must then find that same instance. */
const shareWorker = {
  name: 'share the timing worker',
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/timing-worker\.js$/ }, () => ({
      path: './timing-worker.cjs',
      external: true,
    }));
  },
};

/** prom-client's index also loads these, and with them TLS, zlib and cluster. We use none of them. */
const leaveOutUnused = {
  name: 'leave out unused parts of prom-client',
  setup(bundler) {
    const filter = /prom-client\/lib\/(pushgateway|cluster|defaultMetrics)\.js$/;
    bundler.onLoad({ filter }, () => ({ contents: 'module.exports = {};' }));
  },
};

/**
 * The daemon starts before the display manager, and stays for years. Loading a hundred ES modules takes several times
 * as long as one CommonJS file does, and more memory: an import of one of Node's modules loads all its lazy parts.
 */
async function buildBundles() {
  const { metafile, outputFiles } = await build({
    absWorkingDir: ROOT,
    entryPoints: [
      'dist/cli/program.js',
      'dist/cli/serve-program.js',
      'dist/daemon/timing-worker.js',
      'dist/realtime/timing-thread.js',
    ],
    entryNames: '[name]',
    outdir: BUNDLES,
    outExtension: { '.js': '.cjs' },
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node18.19',
    supported: { 'dynamic-import': false },
    plugins: [keepModuleUrls, shareWorker, leaveOutUnused],
    metafile: true,
    write: false,
  });
  mkdirSync(BUNDLES, { recursive: true });
  // One character beyond ASCII, which esbuild leaves in regular expressions, doubles the source's size in memory.
  const asEscape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  for (const { path, text } of outputFiles) writeFileSync(path, text.replace(/[\u0080-\uffff]/g, asEscape));
  const folders = Object.keys(metafile.inputs).flatMap(
    (path) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  );
  writeFileSync(join(BUNDLES, 'LICENSES.txt'), [...new Set(folders)].sort().map(licenceOf).join('\n\n'));
}

function licenceOf(folder) {
  const file = readdirSync(join(ROOT, folder)).find((name) => /^licen[cs]e/i.test(name));
  return `${folder.split('node_modules/').at(-1)}\n\n${readFileSync(join(ROOT, folder, file), 'utf8')}`;
}

await Promise.all([buildPages(), buildBundles()]);
