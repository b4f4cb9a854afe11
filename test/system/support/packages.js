import { execFileSync } from 'node:child_process';
import { basename } from 'node:path';
import { inCheckout } from '../../support/checkout.js';

/** Runs `npm run deb`, which is quick if no source has changed. Returns the path of each package, by its name. */
export function buildPackages(...arch) {
  const options = { cwd: inCheckout(''), encoding: 'utf8', stdio: 'pipe' };
  const files = execFileSync('npm', ['run', '--silent', 'deb', '--', ...arch], options)
    .trim()
    .split('\n');
  return Object.fromEntries(files.map((file) => [basename(file).split('_')[0], inCheckout(file)]));
}
