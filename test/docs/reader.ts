// What a reader of the manual has: a page, a checkout, a daemon and a shell.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, inCheckout, startDaemon, startProcess } from '../support/daemon.js';
import { codeBlocks, proseOf } from './markdown.js';

export const lacks = (program) => spawnSync('sh', ['-c', `command -v ${program}`]).status !== 0;

/**
 * Call this in a `describe`. It adds a test that fails for any block of code on the page that was neither
 * taken with `block` nor excused with `notRun`.
 */
export function openPage(path) {
  const blocks = codeBlocks(inCheckout(path));
  const untaken = new Set(blocks);

  test('no block of code is passed over', () => {
    expect([...untaken]).toEqual([]);
    // An indented block would not be seen.
    expect(proseOf(readFileSync(inCheckout(path), 'utf8'))).not.toMatch(/\n\n {4}/);
  });

  /** The first block not yet taken that has these words. */
  function block(words) {
    const found = [...untaken].find(({ text }) => text.includes(words));
    if (!found) throw new Error(`${path} has no further block with "${words}"`);
    untaken.delete(found);
    return found.text;
  }

  /** It is listed as skipped, with the reason. Only its syntax is checked. */
  function notRun(words, reason) {
    const input = block(words);
    test.skip(`"${words}" is not run: ${reason}`);
    test(`"${words}" is valid shell`, () => expect(spawnSync('sh', ['-n'], { input }).status).toBe(0));
  }

  return { block, notRun };
}

/** A daemon on a 60 Hz timer, and a stand-in for the checkout, so that nothing is written to the real one. */
export async function startReader(options) {
  const daemon = await startDaemon(options);
  const { folder } = daemon;
  const save = (name, text, mode) => writeFileSync(join(folder, name), text, { mode });
  for (const name of ['dist', 'python']) symlinkSync(inCheckout(name), join(folder, name));
  cpSync(inCheckout('package.json'), join(folder, 'package.json'));
  cpSync(inCheckout('libvsyncd'), join(folder, 'libvsyncd'), {
    recursive: true,
    filter: (path) => basename(path) !== 'build',
  });
  mkdirSync(join(folder, 'bin'));
  save('bin/vsyncd', `#!/bin/sh\nexec node '${CLI}' "$@"\n`, 0o755);
  const env = {
    HOME: folder,
    PATH: `${folder}/bin:${process.env.PATH}`,
    VSYNCD_SOCKET: daemon.socket,
    PYTHONDONTWRITEBYTECODE: '1',
    // The optimiser would take most of these tests' time.
    CFLAGS: '-O0',
  };

  /** Runs the blocks in one shell, in which each command must succeed. Gives what they printed. */
  async function sh(...blocks) {
    const { output, exited } = startProcess(['bash', '-ec', blocks.join('\n')], { cwd: folder, env });
    expect(await exited, output.stdout + output.stderr).toBe(0);
    return output.stdout;
  }

  return { daemon, save, sh };
}

/** The numbers that a pattern captures, for each match. */
export const numbersIn = (text, pattern) =>
  [...text.matchAll(pattern)].map((match) => match.slice(1).map(Number));
