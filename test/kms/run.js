// Runs the tests of this folder in a guest with vkms: node test/kms/run.js [parts of file names].
// See docs/internals/testing.md.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runInGuest } from './host/boot.js';
import { prepareKernel } from './host/kernel.js';
import { requirePackages, SetupError } from './host/packages.js';

const checkout = join(fileURLToPath(import.meta.url), '../../..');
const filters = process.argv.slice(2);

function testsIn(folder) {
  return readdirSync(join(checkout, folder))
    .map((name) => `${folder}/${name}`)
    .filter((path) => path.endsWith('.test.js'))
    .filter((path) => filters.length === 0 || filters.some((filter) => path.includes(filter)));
}

async function main() {
  const boots = [
    { systemd: false, files: testsIn('test/kms') },
    { systemd: true, files: testsIn('test/kms/systemd') },
  ].filter(({ files }) => files.length > 0);
  if (boots.length === 0) throw new SetupError(`no test file matches ${filters.join(' or ')}`);
  requirePackages({ systemd: boots.some(({ systemd }) => systemd) });
  execFileSync('npm', ['run', '--silent', 'build'], { cwd: checkout, stdio: 'inherit' });
  const kernel = prepareKernel();
  // What a test needs from the host is made by a file beside it.
  const setups = boots.flatMap(({ files }) =>
    files.map((file) => join(checkout, file.replace(/test\.js$/, 'setup.js'))),
  );
  for (const setup of setups.filter(existsSync))
    execFileSync(process.execPath, [setup], { stdio: 'inherit' });

  for (const { systemd, files } of boots) {
    const command = [process.execPath, '--test', '--test-concurrency=1', '--test-reporter=spec', ...files];
    const status = await runInGuest({ kernel, checkout, systemd, command });
    process.exitCode ||= status;
  }
}

try {
  await main();
} catch (error) {
  // A command that failed has already said why.
  if (!(error instanceof SetupError || error.status)) throw error;
  console.error(`test:kms: ${error.message}`);
  process.exitCode = 1;
}
