#!/usr/bin/env node
// The installed command. npm compiles a package from git only if scripts may run, and says nothing if they may not.
// There is no top-level await, so that a Node that is too old gets as far as the check in src/cli.ts.
import { existsSync } from 'node:fs';

const cli = new URL('../dist/cli.js', import.meta.url);
if (existsSync(cli)) {
  import(cli.href);
} else {
  console.error(
    'vsyncd: this copy was never built; run "npm ci && npm pack" in a clone of it, and install that tarball',
  );
  process.exitCode = 1;
}
