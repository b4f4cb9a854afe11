// Installs as a user would, outside the checkout.
import { execSync, spawnSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { inCheckout, startProcess, until } from '../support/daemon.js';
import { nodeBinary, npmScript } from './support/downloads.js';

const root = mkdtempSync(join(tmpdir(), 'vsyncd-test-'));
const repository = join(root, 'repository');
/** Without what npm hands to its scripts, which would tie the installs to this checkout. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(':')
    .filter((folder) => !folder.includes('node_modules'))
    .join(':'),
};
const sh = (cwd, command) => execSync(command, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
let tarball = '';

const CLIENT = `import { DisplayEventReceiver, type VsyncEvent } from 'vsyncd';
const receiver = await DisplayEventReceiver.connect();
receiver.on('vsync', (event: VsyncEvent) => {
  // @ts-expect-error Only real types know that it is a bigint.
  event.expectedPresentNs satisfies number;
  console.log(receiver.transport, event.frameIntervalNs);
  receiver.close();
});
receiver.requestNextVsync();
`;

beforeAll(() => {
  mkdirSync(repository);
  sh(
    inCheckout(''),
    `git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -T - -c | tar -x -C '${repository}'`,
  );
  sh(
    repository,
    'git init -q && git add -A && git -c user.name=test -c user.email=test@localhost commit -qm test',
  );
  tarball = join(repository, sh(repository, 'npm ci >&2 && npm pack --silent').trim().split('\n').at(-1));
});
afterAll(() => rmSync(root, { recursive: true, force: true }));

function createProject(name, installLine) {
  const project = join(root, name);
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(project, 'client.ts'), CLIENT);
  sh(project, installLine);
  sh(
    project,
    `'${inCheckout('node_modules/.bin/tsc')}' --strict --module nodenext --target es2023 --types node client.ts`,
  );
  return project;
}

async function serve(...command) {
  const socket = join(mkdtempSync(join(root, 'socket-')), 'vsyncd.sock');
  const flags = [
    '--source',
    'timer',
    '--hz',
    '50',
    '--metrics',
    '127.0.0.1:0',
    '--config',
    '/dev/null',
    '--socket',
    socket,
  ];
  const { output } = startProcess([...command, 'serve', ...flags]);
  await until(() => expect(output.stderr).toContain('listening at') ?? true);
  expect(await (await fetch(/metrics at (\S+)\/metrics/.exec(output.stderr)[1])).text()).toContain('uPlot');
  return socket;
}

async function expectToWork(project) {
  const socket = await serve(join(project, 'node_modules/.bin/vsyncd'));
  expect(sh(project, `VSYNCD_SOCKET='${socket}' node client.js`)).toBe('tube 20000000\n');
  // DRM needs koffi, which has a binary of its own.
  sh(join(project, 'node_modules/vsyncd'), `node -e 'require("koffi").load(null)'`);
}

test('the tarball works with no install script', async () => {
  const project = createProject('prebuilt', `npm install --ignore-scripts '${tarball}'`);
  expect(existsSync(join(project, 'node_modules/vsyncd/build'))).toBe(false);
  await expectToWork(project);
});

test('where the prebuilt addon does not load, one line says what to run, and that builds it', async () => {
  const project = createProject('foreign', `npm install --ignore-scripts '${tarball}'`);
  writeFileSync(
    join(project, `node_modules/vsyncd/prebuilds/linux-${process.arch}/vsyncd.node`),
    'for another machine',
  );
  const flags = [
    '--source',
    'timer',
    '--metrics',
    'off',
    '--config',
    '/dev/null',
    '--socket',
    join(project, 'socket'),
  ];
  const { status, stderr } = spawnSync(join(project, 'node_modules/.bin/vsyncd'), ['serve', ...flags], {
    encoding: 'utf8',
  });
  expect([status, stderr.trim().split('\n').length]).toEqual([1, 1]);
  sh(project, /npm --prefix.*/.exec(stderr)[0]);
  await expectToWork(project);
});

/** A line of docs/guides/install.md, for our repository, to be run by npm 12 on the newest Node. */
function documentedOnNpm12(start) {
  const tools = mkdtempSync(join(root, 'bin-'));
  symlinkSync(nodeBinary('26'), join(tools, 'node'));
  symlinkSync(npmScript('12'), join(tools, 'npm'));
  const line = readFileSync(inCheckout('docs/guides/install.md'), 'utf8')
    .split('\n')
    .find((each) => each.trim().startsWith(start) && each.includes('git+'));
  return `export PATH='${tools}':"$PATH"; ${line.replace('/path/to/checkout', repository)}`;
}

async function expectGlobalCommand(line) {
  const prefix = mkdtempSync(join(root, 'global-'));
  sh(root, `${line} --prefix '${prefix}'`);
  const command = join(prefix, 'bin/vsyncd');
  expect(sh(root, `'${command}' watch --count 1 --socket '${await serve(command)}'`)).toMatch(/^count=/);
  expect(sh(root, `'${command}' service install --dry-run`)).toContain('WatchdogSec=');
}

test('on npm 12, the documented line installs a git URL in a project', async () => {
  await expectToWork(createProject('git', documentedOnNpm12('npm install --')));
});

test('on npm 12, the documented line installs the command from a git URL', async () => {
  await expectGlobalCommand(documentedOnNpm12('npm install -g'));
});

test.skipIf(Number.parseInt(sh(root, 'npm --version'), 10) >= 12)(
  'an older npm cannot build a git URL under -g, and the error has a line that installs the command',
  async () => {
    const install = ['install', '-g', '--prefix', join(root, 'unused'), `git+file://${repository}`];
    const { stderr } = spawnSync('npm', install, { cwd: root, env, encoding: 'utf8' });
    await expectGlobalCommand(/npm install -g ".*/.exec(stderr)[0]);
  },
);
