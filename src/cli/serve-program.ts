// `vsyncd serve` has a bundle of its own, so that the daemon neither parses nor keeps the code of the other commands.
import { createRoot, runProgram } from './run.js';
import { addServeCommand } from './serve.js';

export function run(): Promise<void> {
  const program = createRoot();
  addServeCommand(program);
  return runProgram(program);
}
