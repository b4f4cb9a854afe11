import { Command, CommanderError } from 'commander';
import { Failure } from '../base/failure.js';
import { printable } from '../base/printable.js';
import { DESCRIPTION, VERSION } from '../base/version.js';
import { AddonError } from '../os/addon.js';
import { addAnalyzeCommand } from './analyze.js';
import { addConfigCommand } from './config.js';
import { addCtlCommand } from './ctl.js';
import { addDisplaysCommand } from './displays.js';
import { addDoctorCommand } from './doctor.js';
import { addRecordCommand } from './record.js';
import { addReloadCommand } from './reload.js';
import { addServeCommand } from './serve.js';
import { addServiceCommand } from './service.js';
import { addStatusCommand } from './status.js';
import { addTraceCommand } from './trace.js';
import { addWatchCommand } from './watch.js';

const EXIT_FAILURE = 1;
const EXIT_USAGE = 2;

/** Each command's file holds its flags, and imports what it needs only when it runs. */
export function createProgram(): Command {
  const program = new Command('vsyncd').description(DESCRIPTION).version(VERSION).exitOverride();
  addServeCommand(program);
  addWatchCommand(program);
  addStatusCommand(program);
  addCtlCommand(program);
  addRecordCommand(program);
  addTraceCommand(program);
  addDoctorCommand(program);
  addConfigCommand(program);
  addReloadCommand(program);
  addServiceCommand(program);
  addDisplaysCommand(program);
  addAnalyzeCommand(program);
  return program;
}

function isExpected(error: unknown): error is Error {
  // Errors of system calls, ours and Node's, carry a code and say what failed.
  const isSystemError = error instanceof Error && /^E[A-Z]+$/.test(String((error as { code?: string }).code));
  return isSystemError || error instanceof Failure || error instanceof AddonError;
}

export async function run(argv: readonly string[]): Promise<void> {
  try {
    await createProgram().parseAsync(argv);
  } catch (error) {
    if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : EXIT_USAGE);
    if (!isExpected(error)) throw error;
    process.stderr.write(`vsyncd: ${error.message.split('\n').map(printable).join('\n')}\n`);
    process.exit(EXIT_FAILURE);
  }
}
