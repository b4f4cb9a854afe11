#!/usr/bin/env node
// Older Nodes must be able to parse this file, so it has no static import and no top-level await.
const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
if (major > 18 || (major === 18 && minor >= 19)) {
  // scripts/build.js makes the bundles. Importing one, in place of requiring it, would parse it twice.
  void import('node:module').then(({ createRequire }) => {
    const load = createRequire(import.meta.url);
    if (process.argv[2] !== 'serve') return load('./bundles/program.cjs').run();
    load('./bundles/timing-worker.cjs');
    return load('./bundles/serve-program.cjs').run();
  });
} else {
  console.error(`vsyncd: Node.js 18.19 or later is needed, but ${process.execPath} is ${process.version}`);
  process.exitCode = 1;
}
