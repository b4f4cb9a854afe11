// Boots the vkms guest and runs one benchmark of this folder in it: npm run bench:guest -- input-lag|weston [ROUNDS]

import { runInGuest } from '../../test/kms/host/boot.js';
import { prepareKernel } from '../../test/kms/host/kernel.js';
import { inCheckout } from '../../test/support/checkout.js';

const [name, ...args] = process.argv.slice(2);
if (name === 'input-lag') {
  await import('../../test/kms/wake-up.setup.js');
} else if (name !== 'weston') {
  console.error('bench:guest: say input-lag or weston');
  process.exit(1);
}

process.exitCode = await runInGuest({
  kernel: prepareKernel(),
  checkout: inCheckout('').replace(/\/$/, ''),
  systemd: name === 'weston',
  command: [process.execPath, `bench/guest/${name}.js`, ...args],
});
