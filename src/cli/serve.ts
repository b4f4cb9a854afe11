import { type Command, Option } from 'commander';
import { LOG_LEVELS } from '../base/log-level.js';
import type { Overrides } from '../config/load.js';
import { addressValue, ratesValue, SOURCES } from '../config/values.js';
import type { ReadOptions } from '../traces/trace-reader.js';
import { columnOption, parserFor, unitOption } from './options.js';

type ServeOptions = Overrides & Omit<ReadOptions, 'hz'>;

/** Checks the options that say how to read the file of --replay. */
function replayOptionsOf(
  { replay, source, display, unit, column, hz }: ServeOptions,
  command: Command,
): ReadOptions | undefined {
  if (replay === undefined) {
    if ((display ?? unit ?? column) !== undefined)
      command.error('error: --display, --unit and --column go with --replay');
    return undefined;
  }
  if (source === 'drm')
    command.error('error: --replay takes the place of DRM, so it cannot go with --source drm');
  // The environment's rate is meant for timer displays, and so is a list.
  const isNominal = command.getOptionValueSource('hz') === 'cli' && hz?.length === 1;
  return { display, unit, column, hz: isNominal ? hz[0] : undefined };
}

export function addServeCommand(program: Command): void {
  const options = [
    new Option(
      '--source <source>',
      'where vsync comes from; auto uses DRM where it works, and a timer elsewhere (default: auto)',
    )
      .choices(SOURCES)
      .env('VSYNCD_SOURCE'),
    new Option('--device <path>', 'use only this graphics card, such as /dev/dri/card0').env('VSYNCD_DEVICE'),
    new Option(
      '--hz <rates>',
      'the rates of the timer displays, as in 60,144 (default: 60); with --replay, the rate that the recorded display was set to',
    )
      .argParser(parserFor(ratesValue))
      .env('VSYNCD_HZ'),
    new Option('--replay <file>', 'play a recording or trace in a loop, in place of a real display'),
    new Option('--display <name>', 'with --replay, play only this display of the file'),
    unitOption(),
    columnOption(),
    new Option(
      '--socket <path>',
      'where to listen (default: /run/vsyncd/vsyncd.sock, or a per-user path)',
    ).env('VSYNCD_SOCKET'),
    new Option(
      '--metrics <host:port>',
      'where to serve the metrics and the live page, or "off" (default: 127.0.0.1:9479)',
    )
      .argParser(parserFor(addressValue))
      .env('VSYNCD_METRICS'),
    new Option(
      '--config <file>',
      'the configuration file (default: /etc/vsyncd/vsyncd.toml, if it exists)',
    ).env('VSYNCD_CONFIG'),
    new Option('--log-level <level>', 'how much to log (default: info)')
      .choices(LOG_LEVELS)
      .env('VSYNCD_LOG_LEVEL'),
  ];
  // A variable that is set but empty counts as not set, as it does for clients.
  for (const { envVar = '' } of options) if (process.env[envVar] === '') delete process.env[envVar];
  const command = program.command('serve').description('run the daemon');
  for (const option of options) command.addOption(option);
  command.action(async (given: ServeOptions) => {
    const overrides = { ...given, replayOptions: replayOptionsOf(given, command) };
    const { runDaemon } = await import('../daemon/daemon.js');
    await runDaemon(overrides);
  });
}
