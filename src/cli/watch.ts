import { type Command, Option } from 'commander';
import { printable } from '../base/printable.js';
import type { DisplayEventReceiver } from '../client/display-event-receiver.js';
import { durationValue } from '../config/values.js';
import type { VsyncEvent } from '../protocol/event-record.js';
import { MAX_RATE } from '../protocol/limits.js';
import { TRANSPORTS, type Transport, VSYNC_SOURCES, type VsyncSource } from '../protocol/vocabulary.js';
import { eventToParams } from '../protocol/vsync-params.js';
import {
  displayOption,
  exitWhenOutputCloses,
  onInterrupt,
  parserFor,
  socketOption,
  wholeNumber,
} from './options.js';

const CTRL_C = '\x03';
const CTRL_D = '\x04';

interface WatchOptions {
  socket?: string;
  display?: string;
  rate: number;
  count?: number;
  json?: boolean;
  source?: VsyncSource;
  transport?: Transport;
  wakeBefore?: number;
  waitForDisplay?: boolean;
}

export function addWatchCommand(program: Command): void {
  program
    .command('watch')
    .description('print vsync events as they come')
    .addOption(socketOption())
    .option(
      '-i, --rate <n>',
      'print every Nth vsync; with 0, print one each time the key r is pressed, until q',
      wholeNumber(0, MAX_RATE),
      1,
    )
    .option('--count <n>', 'stop after this many events', wholeNumber(1))
    .option('--json', 'print each event as a line of JSON')
    .addOption(displayOption())
    .option('--wait-for-display', 'if that display is absent, print synthetic events until it comes')
    .option(
      '--wake-before <duration>',
      'be woken this long before the last moment to flip, as in 3ms',
      parserFor(durationValue),
    )
    .addOption(
      new Option(
        '--source <source>',
        'be woken when an application would be, or with sf or appSf when the compositor would (default: app)',
      ).choices(VSYNC_SOURCES),
    )
    .addOption(
      new Option(
        '--transport <transport>',
        'get events as JSON, over a binary socket (tube), or from a local timer (direct) (default: tube)',
      ).choices(TRANSPORTS),
    )
    .action(watch);
}

async function watch({ rate, count, json, wakeBefore, ...where }: WatchOptions): Promise<void> {
  const { DisplayEventReceiver } = await import('../client/display-event-receiver.js');
  const receiver = await DisplayEventReceiver.connect({
    ...where,
    wakeBeforeNs: wakeBefore,
    name: 'vsyncd watch',
    events: ['modeChanged'],
  });
  exitWhenOutputCloses();
  onInterrupt(() => receiver.close());
  noteDisplayEvents(receiver);

  let previous: VsyncEvent | undefined;
  let seen = 0;
  receiver.on('vsync', (event) => {
    process.stdout.write(`${json ? JSON.stringify(eventToParams(event)) : describe(event, previous)}\n`);
    previous = event;
    if (++seen === count) receiver.close();
  });
  if (rate > 0) receiver.setVsyncRate(rate);
  else obeyKeys(receiver);
}

function describe(event: VsyncEvent, previous: VsyncEvent | undefined): string {
  const intervalMs = previous && Number(event.expectedPresentNs - previous.expectedPresentNs) / 1e6;
  const pace = intervalMs
    ? `${intervalMs.toFixed(3).padStart(9)} ms ${(1000 / intervalMs).toFixed(3).padStart(8)} Hz`
    : '';
  const flags = [event.timerDisplay && 'timer', event.synthetic && 'synthetic', event.injected && 'injected'];
  return `count=${String(event.count).padEnd(8)}${pace.padEnd(24)}  ${flags.filter(Boolean).join(' ')}`.trimEnd();
}

/** On standard error, so that the output stays one event a line. */
function noteDisplayEvents(receiver: DisplayEventReceiver): void {
  const note = (text: string): void => console.error(printable(text));
  receiver.on('hotplug', ({ display, connected }) =>
    note(`${display} is ${connected ? 'connected' : 'gone'}`),
  );
  receiver.on('modeChanged', ({ display, periodNs }) =>
    note(`${display} is now at ${(1e9 / periodNs).toFixed(3)} Hz`),
  );
  receiver.on('disconnect', ({ message }) =>
    note(`${message}; ticking on from the last model until it is back`),
  );
  receiver.on('reconnect', () => note('the daemon is back'));
}

/** Keys wait for the event before them, so that `echo rrq | vsyncd watch -i 0` prints two. */
function obeyKeys(receiver: DisplayEventReceiver): void {
  const { stdin } = process;
  const keys: string[] = [];
  let waiting = false;
  const obey = (): void => {
    while (!waiting && keys.length > 0) {
      const key = keys.shift();
      waiting = key === 'r';
      if (waiting) receiver.requestNextVsync();
      else if (key === 'q') receiver.close();
    }
  };
  const onKeys = (typed: string): void => {
    if (typed.includes(CTRL_C) || typed.includes(CTRL_D) || (stdin.isTTY && typed.includes('q')))
      receiver.close();
    for (const key of typed) keys.push(key);
    obey();
  };
  receiver.on('vsync', () => {
    waiting = false;
    obey();
  });
  receiver.on('close', () => stdin.destroy());
  if (stdin.isTTY) {
    stdin.setRawMode(true);
    console.error('r requests one vsync, q quits');
  }
  stdin
    .setEncoding('utf8')
    .on('data', onKeys)
    .on('end', () => onKeys('q'));
}
