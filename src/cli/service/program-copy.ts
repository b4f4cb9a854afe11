// The service runs from a copy that root owns. So it does not matter where npm put the package or who may write
// there, and a later npm command cannot change the files under a running daemon.
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Failure } from '../../base/failure.js';

export const PACKAGE_ROOT = fileURLToPath(new URL('../../..', import.meta.url)).replace(/\/$/, '');
const OWN_FILES = ['package.json', 'dist', 'deploy', 'docs', 'build/Release/vsyncd.node', 'prebuilds'];

interface Manifest {
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly optionalDependencies?: Readonly<Record<string, string>>;
}

/** Copies the package and the packages that it runs on. */
export function copyProgram(from: string, to: string): void {
  for (const name of OWN_FILES) {
    if (fs.existsSync(join(from, name))) copyTree(join(from, name), join(to, name));
  }
  // As npm lays them out: each at the top, unless another version is there already.
  const placed = new Map<string, string>();
  const queue = [{ source: from, target: to }];
  for (const user of queue) {
    for (const { name, source } of dependenciesOf(user.source)) {
      const top = join(to, 'node_modules', name);
      if (placed.get(top) === source) continue;
      const target = placed.has(top) ? join(user.target, 'node_modules', name) : top;
      placed.set(target, source);
      copyTree(source, target);
      queue.push({ source, target });
    }
  }
}

/** Follows links, and leaves the owner and private modes behind. */
export function copyTree(from: string, to: string): void {
  const stats = fs.statSync(from);
  if (stats.isDirectory()) {
    const names = fs.readdirSync(from).filter((name) => name !== 'node_modules');
    for (const name of names) copyTree(join(from, name), join(to, name));
    return;
  }
  fs.mkdirSync(dirname(to), { recursive: true });
  fs.writeFileSync(to, fs.readFileSync(from), { mode: stats.mode & fs.constants.S_IXUSR ? 0o755 : 0o644 });
}

function dependenciesOf(folder: string): { name: string; source: string }[] {
  const manifestPath = join(folder, 'package.json');
  const { dependencies, optionalDependencies = {} } = JSON.parse(
    fs.readFileSync(manifestPath, 'utf8'),
  ) as Manifest;
  const { resolve } = createRequire(manifestPath);
  return Object.keys({ ...dependencies, ...optionalDependencies }).flatMap((name) => {
    // With a path inside it, since a package may be named like one of Node's own modules.
    const places = resolve.paths(`${name}/package.json`) ?? [];
    const found = places.map((place) => join(place, name)).find((path) => fs.existsSync(path));
    if (found !== undefined) return { name, source: fs.realpathSync(found) };
    if (name in optionalDependencies) return [];
    throw new Failure(`${folder} needs the package ${name}, which is missing; install vsyncd again with npm`);
  });
}
