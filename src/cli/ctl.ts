import { createInterface } from 'node:readline';
import { Argument, type Command } from 'commander';
import type { Controller } from '../client/controller.js';
import { ratesValue } from '../config/values.js';
import { POWER_MODES, type PowerMode } from '../protocol/vocabulary.js';
import { earlyWakeupWarning, overrideWarning, rangeWarning, touchWarning } from './ctl-warnings.js';
import { displayOption, onInterrupt, parseHz, parserFor, socketOption, wholeNumber } from './options.js';

interface Options {
  display?: string;
  min?: number;
  max?: number;
}

/** Returns null, which leaves an action nothing to print. */
function warn(warning: string | undefined): null {
  if (warning !== undefined) console.error(`vsyncd: ${warning}`);
  return null;
}

export function addCtlCommand(program: Command): void {
  const ctl = program
    .command('ctl')
    .description('change how the running daemon behaves (for administrators)')
    .addOption(socketOption());
  ctl.configureHelp({ showGlobalOptions: true });

  /** What the action returns is printed. */
  const withDaemon =
    <Args extends unknown[]>(action: (daemon: Controller, ...args: Args) => Promise<string | null>) =>
    async (...args: Args): Promise<void> => {
      const { Controller } = await import('../client/controller.js');
      const daemon = await Controller.connect(ctl.opts());
      const said = await action(daemon, ...args);
      if (said !== null) console.log(said);
      daemon.close();
    };

  ctl
    .command('set-mode')
    .description(
      'change the refresh rate of a timer display, or ask the compositor to change that of a real one',
    )
    .argument('<hz>', 'the refresh rate', parseHz)
    .addOption(displayOption())
    .action(
      withDaemon(async (daemon, hz: number, { display }: Options) => {
        const { outcome } = await daemon.call('setMode', { hz, display });
        return outcome === 'offered' ? 'offered to the compositor' : null;
      }),
    );
  ctl
    .command('set-power')
    .description('make the daemon treat a display as on, dozing or off; the screen itself does not change')
    .addArgument(new Argument('<mode>', 'the power mode').choices(POWER_MODES))
    .addOption(displayOption())
    .action(
      withDaemon((daemon, mode: PowerMode, { display }: Options) =>
        daemon.call('setPowerMode', { mode, display }),
      ),
    );
  ctl
    .command('set-override')
    .description('limit the frame rate of all the clients of one user')
    .argument('<uid>', 'the numeric id of the user', wholeNumber(0))
    .argument('<hz>', 'a frame rate that divides the refresh rate, or 0 to remove the limit', (text) =>
      text === '0' ? 0 : parseHz(text),
    )
    .action(
      withDaemon(async (daemon, uid: number, hz: number) => {
        await daemon.call('setFrameRateOverride', { uid, hz });
        return warn(overrideWarning(await daemon.status(), hz));
      }),
    );
  ctl
    .command('set-range')
    .description(
      'limit the refresh rates that the daemon may choose; without --min and --max, restore the configured limits',
    )
    .option('--min <hz>', 'the lowest refresh rate', parseHz)
    .option('--max <hz>', 'the highest refresh rate', parseHz)
    .addOption(displayOption())
    .action(
      withDaemon(async (daemon, { min, max, display }: Options) => {
        await daemon.call('setRefreshRateRange', { minHz: min, maxHz: max, display });
        if (min === undefined && max === undefined) return null;
        return warn(rangeWarning(await daemon.status(), display, min, max));
      }),
    );
  ctl
    .command('set-pacesetter')
    .description('choose the pacesetter, the display that clients follow unless they name another')
    .argument('[display]', 'its name (default: let the daemon choose)')
    .action(withDaemon((daemon, display: string | undefined) => daemon.call('setPacesetter', { display })));
  ctl
    .command('add-display')
    .description('add a virtual display, which runs on a timer, and print its name')
    .argument(
      '<rates>',
      'its refresh rate, followed by any others that it may switch to, as in 60,90,120',
      parserFor(ratesValue),
    )
    .action(
      withDaemon(
        async (daemon, [hz, ...otherHz]: number[]) =>
          (await daemon.call('addVirtualDisplay', { hz: hz as number, otherHz })).display,
      ),
    );
  ctl
    .command('remove-display')
    .description('remove a virtual display')
    .argument('<display>', 'the name that add-display printed')
    .action(withDaemon((daemon, display: string) => daemon.call('removeVirtualDisplay', { display })));
  ctl
    .command('touch')
    .description(
      'report a touch of the screen, which raises the refresh rate for as long as policy.touch_timer says',
    )
    .action(
      withDaemon(async (daemon) => {
        await daemon.call('notifyTouch', {});
        return warn(touchWarning(await daemon.status()));
      }),
    );
  ctl
    .command('early-wakeup')
    .description('wake clients at the times set in [durations.early] or [offsets.early], until Ctrl-C')
    .action(
      withDaemon(async (daemon) => {
        const before = await daemon.status();
        await daemon.call('setEarlyWakeup', { active: true });
        warn(earlyWakeupWarning(before, await daemon.status()));
        console.error('the early durations hold until Ctrl-C');
        await new Promise<void>((resolve) => onInterrupt(resolve));
        return null;
      }),
    );
  ctl
    .command('inject')
    .description('pause the vsync events of a display, and send one for each line of input')
    .addOption(displayOption())
    .action(
      withDaemon(async (daemon, { display }: Options) => {
        await daemon.call('setVsyncInjection', { display, enabled: true });
        console.error('vsync is held: Enter injects one, Ctrl-D lets it run again');
        for await (const _line of createInterface({ input: process.stdin }))
          await daemon.call('injectVsync', { display });
        return null;
      }),
    );
}
