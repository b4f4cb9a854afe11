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
      'a recording, a list or CSV of times or intervals, or a trace from Linux, Android, Weston or PresentMon; - reads standard input',
    )
    .option('--json', 'print the report as JSON')
    .option('--html <file>', 'also write the report as an HTML page with plots')
    .addOption(
      new Option(
        '--predict <k>',
        'instead of the report, print each sample and the predicted time of the Kth vsync after it, in ns',
      )
        .argParser(wholeNumber(0, MAX_VSYNCS_AHEAD))
        .conflicts(['json', 'html']),
    )
    .option('--display <name>', 'if the file holds several displays, read only this one')
    .option(
      '--hz <rate>',
      'the refresh rate that the display was set to (default: what the file says, or a guess)',
      parseHz,
    )
    .addOption(unitOption())
    .addOption(columnOption())
    .action(async (file: string | undefined, options: AnalyzeOptions, command: Command) => {
      if (file === undefined && process.stdin.isTTY) command.error('error: name a file, or pipe one in');
      const { analyze } = await import('../analysis/analyze.js');
      await analyze(file ?? '-', options);
    });
}
