import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Failure } from '../../base/failure.js';
import { VERSION } from '../../base/version.js';
import { SYSTEM_CONFIG } from '../../config/load.js';
import { readConfigFile } from '../../config/read-file.js';
import { addon } from '../../os/addon.js';
import { SYSTEM_SOCKET } from '../../protocol/socket-path.js';
import { debianPackageState } from './debian-package.js';
import {
  PROGRAM_FOLDER,
  SERVICE_UNIT,
  SERVICE_USER,
  SOCKET_UNIT,
  SYSUSERS_FILE,
  UNIT_FOLDER,
} from './layout.js';
import { nextSteps } from './next-steps.js';
import { copyProgram, copyTree, PACKAGE_ROOT } from './program-copy.js';
import { changeableByUsers } from './root-only.js';
import { isSystemNode, LIST_LIBRARIES, requireSystemLibraries } from './service-node.js';
import {
  commandStep,
  requireRootAndSystemd,
  runCommand,
  runSteps,
  type Step,
  showSteps,
  writeStep,
} from './steps.js';

/** The copy is made and tried here, so that a failed upgrade leaves the running service as it was. */
const STAGING_FOLDER = `${PROGRAM_FOLDER}.new`;
const NODE_IN_UNIT = '/usr/bin/node';
const JOURNAL_LINES = 15;

export function install(dryRun: boolean): void {
  refuseBesidePackage();
  refuseChangeableFolder();
  if (dryRun) {
    showSteps(installSteps());
    return;
  }
  requireRootAndSystemd('install');
  refuseOtherDaemon();
  try {
    runSteps(installSteps());
  } finally {
    rmSync(STAGING_FOLDER, { recursive: true, force: true });
  }
  console.log(`\nvsyncd ${VERSION} is running, and starts at boot.`);
  console.log(nextSteps(readConfigFile(SYSTEM_CONFIG), process.env.SUDO_USER));
}

function installSteps(): Step[] {
  const deployed = (name: string): string => readFileSync(join(PACKAGE_ROOT, 'deploy', name), 'utf8');
  const copiesNode = !isSystemNode(process.execPath) || process.execPath.startsWith(`${PROGRAM_FOLDER}/`);
  const nodeIn = (folder: string): string => (copiesNode ? join(folder, 'bin/node') : process.execPath);
  const service = deployed(`systemd/${SERVICE_UNIT}`).replaceAll(NODE_IN_UNIT, nodeIn(PROGRAM_FOLDER));
  return [
    writeStep(SYSUSERS_FILE, deployed('systemd/vsyncd.sysusers')),
    commandStep('systemd-sysusers', SYSUSERS_FILE),
    configStep(deployed('vsyncd.toml')),
    {
      summary: `copy ${PACKAGE_ROOT}${copiesNode ? ` and ${process.execPath}` : ''} to ${PROGRAM_FOLDER}`,
      run: (): void => {
        rmSync(STAGING_FOLDER, { recursive: true, force: true });
        copyProgram(PACKAGE_ROOT, STAGING_FOLDER);
        if (copiesNode) copyTree(process.execPath, nodeIn(STAGING_FOLDER));
        tryAsServiceUser(nodeIn(STAGING_FOLDER));
        rmSync(PROGRAM_FOLDER, { recursive: true, force: true });
        renameSync(STAGING_FOLDER, PROGRAM_FOLDER);
      },
    },
    writeStep(join(UNIT_FOLDER, SOCKET_UNIT), deployed(`systemd/${SOCKET_UNIT}`)),
    writeStep(join(UNIT_FOLDER, SERVICE_UNIT), service),
    commandStep('systemctl', 'daemon-reload'),
    commandStep('systemctl', 'enable', SERVICE_UNIT),
    // The socket stays up through an upgrade, so clients that come meanwhile wait in its queue.
    withJournal(commandStep('systemctl', 'restart', SERVICE_UNIT)),
  ];
}

function configStep(commented: string): Step {
  if (existsSync(SYSTEM_CONFIG)) return { summary: `keep ${SYSTEM_CONFIG}`, run: (): void => undefined };
  const text = commented.replace(/^#((?:connect|admin)_group = \S+).*/gm, '$1');
  return { ...writeStep(SYSTEM_CONFIG, text), detail: text.match(/^\w.*\n/gm)?.join('') };
}

/** Finds what would keep the service from starting: a bad or private file, or a Node that needs its old home. */
function tryAsServiceUser(node: string): void {
  const [uid, gid] = ['-u', '-g'].map((which) => Number(runCommand(['id', which, SERVICE_USER])));
  const asUser = { uid, gid, cwd: '/', env: { PATH: '/usr/bin:/bin' } };
  explained(
    () => requireSystemLibraries(runCommand([node, ...LIST_LIBRARIES], asUser)),
    () => `The service cannot use this Node. Install one for the whole system, and run this with it.`,
  );
  explained(
    () => runCommand([node, join(STAGING_FOLDER, 'dist/cli.js'), 'config', 'check', SYSTEM_CONFIG], asUser),
    () => `The service is as it was. Make ${SYSTEM_CONFIG} valid and readable by all, and install again.`,
  );
}

function withJournal(step: Step): Step {
  const journal = (): string =>
    runCommand([
      'journalctl',
      '--no-pager',
      '-o',
      'cat',
      '-n',
      `${JOURNAL_LINES}`,
      '-u',
      SERVICE_UNIT,
    ]).trim();
  return { ...step, run: (): void => explained(step.run, journal) };
}

function explained(action: () => void, advice: () => string): void {
  try {
    action();
  } catch (error) {
    throw error instanceof Failure ? new Failure(`${error.message}\n${advice()}`) : error;
  }
}

function refuseBesidePackage(): void {
  const state = debianPackageState();
  if (state === 'installed') {
    throw new Failure(
      'the Debian package vsyncd already provides the service; start it with: sudo systemctl enable --now vsyncd',
    );
  }
  if (state === 'removed') {
    throw new Failure(
      `the Debian package vsyncd is removed but still owns ${SYSTEM_CONFIG}; save a copy of that, then run: sudo apt purge vsyncd`,
    );
  }
}

/** `chown -R $USER /usr/local` is common advice for npm. */
function refuseChangeableFolder(): void {
  const folder = changeableByUsers(dirname(PROGRAM_FOLDER));
  if (folder === undefined) return;
  throw new Failure(
    `users other than root can change ${folder}, and so could replace the service; run: sudo chown root ${folder} && sudo chmod go-w ${folder}`,
  );
}

/** systemd would take the socket's path from it without a word. This also proves that the addon loads. */
function refuseOtherDaemon(): void {
  const system = addon();
  if (spawnSync('systemctl', ['is-active', '--quiet', SOCKET_UNIT]).status === 0) return;
  const fd = system.connectStream(SYSTEM_SOCKET);
  if (fd < 0) return;
  system.close(fd);
  throw new Failure(`a daemon that systemd did not start listens at ${SYSTEM_SOCKET}; stop it first`);
}
