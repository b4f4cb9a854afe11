import { Command, CommanderError } from 'commander';
import { Failure } from '../base/failure.js';
import { printable } from '../base/printable.js';
import { DESCRIPTION, VERSION } from '../base/version.js';
import { AddonError } from '../os/addon.js';

const EXIT_FAILURE = 1;
const EXIT_USAGE = 2;

/** `vsyncd`, before any command is added to it. */
export function createRoot(): Command {
  return new Command('vsyncd').description(DESCRIPTION).version(VERSION).exitOverride();
}

function isExpected(error: unknown): error is Error {
  // Errors of system calls, ours and Node's, carry a code and say what failed.
  const isSystemError = error instanceof Error && /^E[A-Z]+$/.test(String((error as { code?: string }).code));
  return isSystemError || error instanceof Failure || error instanceof AddonError;
}

/** An expected error ends in a message and an exit code. Only a bug prints a stack. */
export async function runProgram(program: Command): Promise<void> {
  try {
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : EXIT_USAGE);
    if (!isExpected(error)) throw error;
    process.stderr.write(`vsyncd: ${error.message.split('\n').map(printable).join('\n')}\n`);
    process.exit(EXIT_FAILURE);
  }
}
