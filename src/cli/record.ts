import type { Command } from 'commander';
import { capture, openOutput } from './capture.js';
import { displayOption, exitWhenOutputCloses, parseSeconds, socketOption, wholeNumber } from './options.js';

interface RecordOptions {
  socket?: string;
  display?: string;
  count?: number;
  seconds?: number;
  force?: boolean;
}

export function addRecordCommand(program: Command): void {
  program
    .command('record')
    .description('save the vblank times of a display, for "vsyncd analyze" or "vsyncd serve --replay"')
    .argument('<file>', 'the file to write, or - for standard output')
    .addOption(socketOption())
    .addOption(displayOption())
    .option('--count <n>', 'stop after this many vblanks', wholeNumber(1))
    .option('--seconds <n>', 'stop after this many seconds (default: run until Ctrl-C)', parseSeconds)
    .option('--force', 'overwrite the file if it exists')
    .action(record);
}

async function record(
  file: string,
  { socket, display, count, seconds, force = false }: RecordOptions,
): Promise<void> {
  const { Channel } = await import('../client/channel.js');
  const { formatHeader, formatModeLines, formatSampleLine } = await import('../traces/formats/recording.js');
  const { channel, result: header } = await Channel.open(socket, 'recordVblanks', { display });
  exitWhenOutputCloses();
  const append = openOutput(file, force);
  append(formatHeader(header));

  let mode = formatModeLines(header);
  let saved = 0;
  const startMs = performance.now();
  try {
    await capture(channel, {
      seconds,
      progress: () =>
        `recording ${header.display}: ${saved} vblanks in ${Math.round((performance.now() - startMs) / 1000)} s; Ctrl-C stops`,
      handlers: (stop) => ({
        vblank: ({ sequence, timeNs, ...ofVblank }) => {
          if (saved === count) return;
          const newMode = formatModeLines(ofVblank);
          append((newMode === mode ? '' : newMode) + formatSampleLine(BigInt(sequence), BigInt(timeNs)));
          mode = newMode;
          if (++saved === count) stop();
        },
      }),
    });
  } finally {
    if (file !== '-')
      console.error(`saved ${saved} vblanks of ${header.display}; next: vsyncd analyze ${file}`);
  }
}
