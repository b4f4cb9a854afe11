// Runs on the host, where the compiler is quick.
import { execFileSync } from 'node:child_process';
import { inCheckout } from '../support/checkout.js';
import { PROGRAM } from './support/input-lag.js';

const run = (...words) =>
  execFileSync(words[0], words.slice(1), {
    cwd: inCheckout(''),
    stdio: 'inherit',
  });

run('make', '--silent', '-C', 'libvsyncd');
const flags = ['-O2', '-Wall', '-Wextra', '-Werror', '-Ilibvsyncd', '-I/usr/include/libdrm'];
run('cc', ...flags, 'examples/kms-input-lag.c', 'libvsyncd/build/libvsyncd.a', '-ldrm', '-lm', '-o', PROGRAM);
