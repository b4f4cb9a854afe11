import { type Command, Option } from 'commander';
import type { AnalyzeOptions } from '../analysis/analyze.js';
import { columnOption, parseHz, unitOption, wholeNumber } from './options.js';

/** Over an hour at 240 Hz: further than any model can see. */
const MAX_VSYNCS_AHEAD = 1_000_000;

export function addAnalyzeCommand(program: Command): void {
  program
    .command('analyze')
    .description('report the rate, jitter and faults of recorded vsyncs')
    .argument(
      '[file]',
      'times or intervals, CSV, a recording, or a trace from Linux, Android, Weston or PresentMon; - for stdin',
    )
    .option('--json', 'print the report as JSON')
    .option('--html <file>', 'also write the report as one page of plots')
    .addOption(
      new Option('--predict <k>', 'print only each sample and the predicted Kth vsync after it, in ns')
        .argParser(wholeNumber(0, MAX_VSYNCS_AHEAD))
        .conflicts(['json', 'html']),
    )
    .option('--display <name>', 'read only this display')
    .option('--hz <rate>', 'the nominal refresh rate (default: from the file)', parseHz)
    .addOption(unitOption())
    .addOption(columnOption())
    .action(async (file: string | undefined, options: AnalyzeOptions, command: Command) => {
      if (file === undefined && process.stdin.isTTY) command.error('error: name a file, or pipe one in');
      const { analyze } = await import('../analysis/analyze.js');
      await analyze(file ?? '-', options);
    });
}
