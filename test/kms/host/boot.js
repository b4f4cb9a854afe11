// Boots the guest, runs one command in it, and brings its exit status back.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { SetupError } from './packages.js';

/** Many times what a boot and its tests take on a busy machine. */
const TIMEOUT_MINUTES = 20;
/** Programs of the host's /usr need these. The rest of the guest's /etc is its own. */
const HOST_FILES = ['/etc/alternatives', '/etc/ld.so.cache', '/etc/os-release'];

const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`;
/** In a QEMU option, a comma is doubled. */
const optionValue = (text) => text.replaceAll(',', ',,');

export async function runInGuest({ kernel, checkout, systemd, command }) {
  const work = fs.mkdtempSync(join(tmpdir(), 'vsyncd-guest-'));
  try {
    const shares = sharedFolders(checkout, dirname(kernel));
    const script = `cd ${quote(checkout)} && ${command.map(quote).join(' ')}`;
    writeInitramfs(work, { kernel, shares, script });
    await runQemu(work, { kernel, shares, systemd });
    const status = /^status (\d+)/.exec(fs.readFileSync(join(work, 'status'), 'utf8'))?.[1];
    if (status === undefined) throw new SetupError('the guest crashed before its tests ended');
    return Number(status);
  } finally {
    fs.rmSync(work, { recursive: true, force: true });
  }
}

/** The host's folders that the guest sees, read-only and at the same paths, so that links hold. */
function sharedFolders(checkout, cache) {
  const nodeFolder = dirname(process.execPath);
  // The folder above bin/ holds npm.
  const nodePrefix = basename(nodeFolder) === 'bin' ? dirname(nodeFolder) : nodeFolder;
  const wanted = [
    '/usr',
    nodePrefix,
    cache,
    checkout,
    join(checkout, 'node_modules'),
    join(checkout, 'build'),
  ];
  const folders = [...new Set(wanted.filter(fs.existsSync).map((path) => fs.realpathSync(path)))];
  return folders.filter((folder) => !folders.some((other) => folder.startsWith(`${other}/`)));
}

function writeInitramfs(work, { kernel, shares, script }) {
  const root = join(work, 'root');
  const guest = join(root, 'guest');
  fs.cpSync(kernel, guest, { recursive: true, filter: (path) => basename(path) !== 'vmlinuz' });
  fs.mkdirSync(join(root, 'etc'));
  execFileSync('cp', ['-RP', ...HOST_FILES.filter(fs.existsSync), join(root, 'etc')]);
  // Without this link, Node's first Date searches every zone file. Over 9p that outlasts the daemon's watchdog.
  fs.symlinkSync('/usr/share/zoneinfo/UTC', join(root, 'etc/localtime'));
  fs.copyFileSync(new URL('init.sh', import.meta.url), join(root, 'init'));
  fs.chmodSync(join(root, 'init'), 0o755);
  fs.writeFileSync(join(guest, 'shares'), `${shares.join('\n')}\n`);
  const path = `${dirname(process.execPath)}:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin`;
  const lines = [
    '#!/bin/sh',
    `export PATH=${quote(path)} HOME=/root LANG=C.UTF-8 VSYNCD_GUEST=1`,
    // Through a pipe, so that the tests see no terminal.
    `(${script}; echo "status $?" >/dev/ttyS1) </dev/null 2>&1 | cat`,
    // Setting a terminal's modes waits for its output to drain.
    'stty -F /dev/ttyS0 -onlcr',
    'echo 0 >/proc/sys/kernel/printk',
    'exec /guest/busybox reboot -f',
  ];
  fs.writeFileSync(join(guest, 'run'), `${lines.join('\n')}\n`, { mode: 0o755 });
  const pack = 'find . | guest/busybox cpio -o -H newc -R 0:0 >../initramfs 2>/dev/null';
  execFileSync('sh', ['-c', pack], { cwd: root });
}

async function runQemu(work, { kernel, shares, systemd }) {
  const kernelFlags = `console=ttyS0 quiet panic=-1 oops=panic mitigations=off${systemd ? ' guest_init=systemd' : ''}`;
  const flags = [
    ['-m', '1536', '-smp', '2', '-cpu', 'max', '-no-reboot', '-nodefaults', '-display', 'none'],
    ['-device', 'bochs-display,romfile='],
    ['-serial', 'stdio', '-serial', `file:${join(work, 'status')}`],
    ['-kernel', join(kernel, 'vmlinuz'), '-initrd', join(work, 'initramfs'), '-append', kernelFlags],
    ...shares.map((path, i) => [
      '-virtfs',
      `local,path=${optionValue(path)},mount_tag=share${i},security_model=none,readonly=on,multidevs=remap`,
    ]),
  ];
  const qemu = spawn('qemu-system-x86_64', flags.flat(), {
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: TIMEOUT_MINUTES * 60_000,
    killSignal: 'SIGKILL',
  });
  qemu.stdout.setEncoding('utf8').on('data', (text) => process.stdout.write(text.replaceAll('\r', '')));
  let interrupted = false;
  const interrupt = () => {
    interrupted = true;
    qemu.kill('SIGKILL');
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  const [code] = await once(qemu, 'close');
  process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  if (interrupted) throw new SetupError('interrupted');
  if (qemu.killed) throw new SetupError(`the guest hung: it was stopped after ${TIMEOUT_MINUTES} minutes`);
  if (code !== 0) throw new SetupError('QEMU failed');
}
