// An install is a list of steps, so that a dry run shows the very things that a real one does.
import { type SpawnSyncOptions, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Failure } from '../../base/failure.js';

/** sd_booted(3): it exists only where systemd is the service manager. */
const SYSTEMD_MARK = '/run/systemd/system';

export interface Step {
  readonly summary: string;
  /** Shown in a dry run alone. */
  readonly detail?: string;
  run(): void;
}

export function writeStep(path: string, text: string): Step {
  return {
    summary: `write ${path}`,
    detail: text,
    run: (): void => {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text);
    },
  };
}

export function removeStep(path: string): Step {
  return { summary: `remove ${path}`, run: (): void => rmSync(path, { recursive: true, force: true }) };
}

export function commandStep(...words: [string, ...string[]]): Step {
  return { summary: `run ${words.join(' ')}`, run: (): void => void runCommand(words) };
}

/** Returns its output. A failure carries the command's own words. */
export function runCommand(
  [command, ...args]: [string, ...string[]],
  options: SpawnSyncOptions = {},
): string {
  const { status, error, stdout, stderr } = spawnSync(command, args, { ...options, encoding: 'utf8' });
  if (status === 0) return stdout;
  throw new Failure(`${[command, ...args].join(' ')} failed:\n${error?.message ?? stderr.trim()}`);
}

export function showSteps(steps: readonly Step[]): void {
  for (const { summary, detail } of steps) {
    console.log(`would ${summary}`);
    if (detail !== undefined) console.log(detail.replace(/^(?=.)/gm, '    '));
  }
}

export function runSteps(steps: readonly Step[]): void {
  // Whatever root's own mask is, the service's user must be able to read what we write.
  process.umask(0o022);
  for (const step of steps) {
    console.log(step.summary);
    step.run();
  }
}

export function requireRootAndSystemd(action: string): void {
  if (!existsSync(SYSTEMD_MARK)) {
    throw new Failure(
      'systemd is not running here; have your own service manager run "vsyncd serve", or see the steps with --dry-run',
    );
  }
  if (process.geteuid?.() !== 0) {
    // In full, since sudo's PATH lacks a Node from a home folder.
    const words = [process.execPath, process.argv[1] ?? 'vsyncd'].map(shellWord).join(' ');
    throw new Failure(`this needs root: sudo ${words} service ${action}`);
  }
}

function shellWord(word: string): string {
  return /^[\w@./+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
