import type { Command } from 'commander';
import { Failure } from '../base/failure.js';
import { TraceFile } from '../traces/perfetto.js';
import { capture, openOutput } from './capture.js';
import { exitWhenOutputCloses, parseSeconds, socketOption } from './options.js';

const DEFAULT_SECONDS = 5;

export function addTraceCommand(program: Command): void {
  program
    .command('trace')
    .description('write what the scheduler does to a file that Perfetto opens')
    .argument('[file]', 'where to write it; - for standard output', 'vsyncd.pftrace')
    .addOption(socketOption())
    .option('--seconds <n>', 'stop after this long, or at Ctrl-C', parseSeconds, DEFAULT_SECONDS)
    .option('--force', 'overwrite the file if it exists')
    .action(trace);
}

async function trace(
  file: string,
  { socket, seconds, force = false }: { socket?: string; seconds: number; force?: boolean },
): Promise<void> {
  if (file === '-' && process.stdout.isTTY)
    throw new Failure('a trace is binary; send it to a file or a pipe');
  const { Channel } = await import('../client/channel.js');
  const { channel } = await Channel.open(socket, 'trace', {});
  exitWhenOutputCloses();
  const append = openOutput(file, force);
  const traceFile = new TraceFile();
  let written = 0;
  let lostInAll = 0;
  await capture(channel, {
    seconds,
    progress: () => `tracing for ${seconds} s: ${written} events`,
    handlers: () => ({
      trace: ({ events, lost }) => {
        append(traceFile.add(events));
        written += events.length;
        lostInAll += lost;
      },
    }),
  });
  if (lostInAll > 0)
    console.error(`${lostInAll} events were left out, so that tracing would not delay frames`);
  if (file !== '-') console.error(`wrote ${written} events to ${file}; open it at https://ui.perfetto.dev`);
}
