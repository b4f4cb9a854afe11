import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { inCheckout } from '../support/daemon.js';

/** Builds libvsyncd with these extra arguments before the file's tests, and returns where the result will be. */
export function compileWithLibrary(name, ...args) {
  const folder = mkdtempSync(join(tmpdir(), 'vsyncd-test-'));
  const library = inCheckout('libvsyncd');
  const sources = readdirSync(library).filter((file) => file.endsWith('.c'));
  const flags = ['-D_GNU_SOURCE', '-I.', ...(process.env.CFLAGS?.split(' ') ?? [])];
  const command = [...flags, ...args, ...sources, '-lm', '-o', join(folder, name)];
  beforeAll(() => void execFileSync('cc', command, { cwd: library }), 120_000);
  afterAll(() => rmSync(folder, { recursive: true }));
  return join(folder, name);
}
