// What `service install` does with Nodes that are not root's alone. The guest tests the install itself.
import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { LIST_LIBRARIES, requireSystemLibraries } from '../../src/cli/service/service-node.js';
import { CLI, inCheckout, scratchFolder } from '../support/daemon.js';

const NVM = '/usr/local/lib/nvm';
const NODE = `${NVM}/bin/node`;
const canMount = spawnSync('unshare', ['--mount', 'true']).status === 0;

/** Runs a script in a mount namespace of its own, in which /usr/local/lib is root's and empty. */
function inSandbox(script) {
  const setUp = 'umask 022; mount -t tmpfs -o mode=755 none /usr/local/lib; cd /usr/local/lib';
  return spawnSync('unshare', ['--mount', 'sh', '-ec', `${setUp}; ${script}`], { encoding: 'utf8' });
}

const dryRunAfter = (change) =>
  inSandbox(
    `install -D '${process.execPath}' ${NODE}; ${change}; ${NODE} '${CLI}' service install --dry-run`,
  );

describe.skipIf(!canMount)('service install', () => {
  test('names a Node that only root can change', () => {
    expect(dryRunAfter('true').stdout).toContain(`ExecStart=${NODE} `);
  });

  test.each([
    `chown nobody ${NODE}`,
    `chown nobody ${NVM}`,
    `chmod g+w ${NVM}/bin`,
    `chmod o+w ${NODE}`,
    `chmod o-x ${NVM}`,
  ])('copies the Node after %s', (change) => {
    const { stdout } = dryRunAfter(change);
    expect(stdout).toContain('ExecStart=/usr/local/lib/vsyncd/bin/node ');
    expect(stdout).not.toMatch(/Exec\w+=\S*nvm/);
  });

  test('refuses a folder in which a user could replace the copy', () => {
    const { status, stderr } = dryRunAfter('chown nobody /usr/local/lib');
    expect(stderr).toMatch(/^vsyncd: users other than root can change \/usr\/local\/lib,.*\n$/);
    expect(status).toBe(1);
  });

  test("follows a library's links to the folder that a user can change", () => {
    const check = `import('${inCheckout('dist/cli/service/root-only.js')}').then(({ changeableByUsers }) =>
      console.log(process.argv.slice(1).map(changeableByUsers).join()))`;
    const { stdout } = inSandbox(`mkdir safe own; touch safe/a.so own/a.so; chown nobody own
      ln -s a.so safe/good.so; ln -s ../own/a.so safe/bad.so; ln -s ../safe/a.so own/good.so
      '${process.execPath}' -e "${check}" $PWD/safe/good.so $PWD/safe/bad.so $PWD/own/good.so`);
    expect(stdout).toBe(',/usr/local/lib/safe/../own,/usr/local/lib/own\n');
  });
});

test('a Node that loads a library which a user can change is refused', () => {
  const library = join(scratchFolder(), 'libextra.so');
  writeFileSync(`${library}.c`, 'int extra;');
  execFileSync('cc', ['-shared', `${library}.c`, '-o', library]);
  const listed = execFileSync(process.execPath, LIST_LIBRARIES, {
    env: { LD_PRELOAD: library },
    encoding: 'utf8',
  });
  expect(() => requireSystemLibraries(listed)).toThrow(`this Node loads ${library}`);
});
