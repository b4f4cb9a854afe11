// Runs examples/kms-input-lag.c, which test/kms/wake-up.setup.js builds on the host.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { inCheckout } from '../../support/checkout.js';

export const PROGRAM = inCheckout('build/kms-input-lag');

/** The pixel clock of the console's mode, which is 1024x768 at 60 Hz. */
export const CONSOLE_CLOCK_KHZ = 65_000;

/** The times of each frame that it showed. */
export async function runInputLag(...args) {
  const { stdout } = await promisify(execFile)(PROGRAM, args.map(String));
  return stdout
    .trim()
    .split('\n')
    .map((line) => {
      const [inputNs, queuedNs, deadlineNs, promisedNs, shownNs] = line.split(' ').map(Number);
      return { inputNs, queuedNs, deadlineNs, promisedNs, shownNs };
    });
}
