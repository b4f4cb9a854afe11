import { execFileSync } from 'node:child_process';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const CHECKOUT = fileURLToPath(new URL('../../..', import.meta.url));

/** Runs `npm run deb`, which is quick if no source has changed. Returns the path of each package, by its name. */
export function buildPackages(...arch) {
  const options = { cwd: CHECKOUT, encoding: 'utf8', stdio: 'pipe' };
  const files = execFileSync('npm', ['run', '--silent', 'deb', '--', ...arch], options)
    .trim()
    .split('\n');
  return Object.fromEntries(files.map((file) => [basename(file).split('_')[0], join(CHECKOUT, file)]));
}
