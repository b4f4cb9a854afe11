import type { Command } from 'commander';
import { addAnalyzeCommand } from './analyze.js';
import { addConfigCommand } from './config.js';
import { addCtlCommand } from './ctl.js';
import { addDisplaysCommand } from './displays.js';
import { addDoctorCommand } from './doctor.js';
import { addRecordCommand } from './record.js';
import { addReloadCommand } from './reload.js';
import { createRoot, runProgram } from './run.js';
import { addServeCommand } from './serve.js';
import { addServiceCommand } from './service.js';
import { addStatusCommand } from './status.js';
import { addTraceCommand } from './trace.js';
import { addWatchCommand } from './watch.js';

/** Each command's file holds its flags, and imports what it needs only when it runs. */
export function createProgram(): Command {
  const program = createRoot();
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

export function run(): Promise<void> {
  return runProgram(createProgram());
}
