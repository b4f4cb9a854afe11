// The Debian packages, in a root that has no compiler and no systemd. test/kms/systemd/package.test.js has the service.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { inCheckout } from '../support/daemon.js';
import { debianRoot } from './support/downloads.js';
import { buildPackages } from './support/packages.js';
import { outputOf, takeTour } from './support/tour.js';

const CONFIG = '/etc/vsyncd/vsyncd.toml';
const NAMES = ['libvsyncd-dev', 'libvsyncd1', 'python3-vsyncd', 'vsyncd'];
const PYTHON_CLIENT = `import vsyncd
with vsyncd.connect(wake_before_ns=3_000_000) as client:
    print(next(client.frames()).frame_interval_ns)`;
let packages = {};

beforeAll(() => {
  packages = buildPackages();
});

test('lintian has no error and no warning', () => {
  expect(Object.keys(packages).sort()).toEqual(NAMES);
  const flags = ['--allow-root', '--fail-on', 'error,warning'];
  const { status, stdout } = spawnSync('lintian', [...flags, ...Object.values(packages)], {
    encoding: 'utf8',
  });
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});

// Each test goes on from the one before.
describe.skipIf(process.getuid() !== 0)('in a clean Debian 12', () => {
  let root = '';
  const inRoot = () => [
    'unshare',
    `--root=${root}`,
    '--mount-proc',
    '/usr/bin/env',
    '--unset=NODE_EXTRA_CA_CERTS',
    'PATH=/usr/sbin:/usr/bin',
  ];
  const attempt = (script) => {
    const [command, ...args] = inRoot();
    const env = { PATH: process.env.PATH, DEBIAN_FRONTEND: 'noninteractive' };
    return spawnSync(command, [...args, 'sh', '-ec', script], { env, encoding: 'utf8' });
  };
  const sh = (script) => {
    const { status, stdout, stderr } = attempt(script);
    expect(status, `${script}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  };
  const expectRefusal = (script, words) => {
    const { status, stderr } = attempt(script);
    expect(stderr).toContain(words);
    expect(status).not.toBe(0);
  };
  const ourFiles = () => sh(`find /etc /usr /var/lib/systemd -name '*vsyncd*'`).split('\n').filter(Boolean);

  beforeAll(() => {
    root = mkdtempSync(join(tmpdir(), 'vsyncd-root-'));
    execFileSync('cp', ['-a', `${debianRoot()}/.`, root]);
    execFileSync('cp', [...Object.values(packages), `${root}/srv`]);
    // A copy of the program, as npm would have left it.
    execFileSync('dpkg-deb', ['--extract', packages.vsyncd, `${root}/opt`]);
  });
  afterAll(() => rmSync(root, { recursive: true, force: true }));

  test('they install, and their dependencies alone keep what they need', () => {
    sh('apt-get install -y /srv/*.deb');
    sh('apt-mark auto adduser libdrm2 nodejs python3; apt-get autoremove -y');
    expect(sh('node --version')).toMatch(/^v18\./);
    expect(attempt('command -v cc c++ make npm').stdout).toBe('');
    expect(sh('id -gn vsyncd; getent group vsyncd-admin | cut -d: -f1')).toBe('vsyncd\nvsyncd-admin\n');
    expect(sh('runuser -u vsyncd vsyncd config check')).toContain(`${CONFIG} is valid`);
    expect(sh(`grep '^[a-z]' ${CONFIG}`)).toBe('connect_group = "vsyncd"\nadmin_group = "vsyncd-admin"\n');
    sh('test -e /usr/lib/*/libdrm.so.2');
    sh('test -e /etc/systemd/system/multi-user.target.wants/vsyncd.service');
  });

  test('the man page has every command', () => {
    const page = sh('zcat /usr/share/man/man1/vsyncd.1.gz');
    const commands = sh('vsyncd --help').match(/(?<=^ {2})(?!help)[a-z]+/gm);
    expect(commands).toContain('serve');
    for (const command of commands) expect(page).toContain(`.SS vsyncd ${command}`);
  });

  test("the daemon and the clients run on Debian's Node and Python", async () => {
    await takeTour({
      node: [...inRoot(), 'node'],
      program: '/usr/lib/vsyncd',
      folder: '/root',
      otherClients: async (env) =>
        expect(await outputOf([...inRoot(), 'python3', '-c', PYTHON_CLIENT], env)).toBe('20000000\n'),
    });
  });

  test('a project imports the library through a link', () => {
    sh('cd /root; mkdir node_modules; ln -s /usr/lib/vsyncd node_modules');
    expect(
      sh(`cd /root; node -e 'import("vsyncd").then((all) => console.log(typeof all.Choreographer))'`),
    ).toBe('function\n');
  });

  test('the development files build the C example', () => {
    const run = (command, env) => execFileSync('sh', ['-c', command], { env: { ...process.env, ...env } });
    run(
      `cc '${inCheckout('examples/frames.c')}' $(pkg-config --cflags --libs vsyncd) -o '${root}/root/frames'`,
      {
        PKG_CONFIG_SYSROOT_DIR: root,
        PKG_CONFIG_LIBDIR: root + sh('echo /usr/lib/*/pkgconfig').trim(),
      },
    );
    expectRefusal('/root/frames', 'vsyncd.sock');
  });

  test('"service install" and "service uninstall" leave the package\'s service alone', () => {
    expectRefusal('vsyncd service install', 'the Debian package vsyncd already provides the service');
    expectRefusal('vsyncd service uninstall', 'sudo apt remove vsyncd');
  });

  test("an upgrade keeps the operator's configuration, and offers its own beside it", () => {
    sh(`sed -i 's/^#hz = 60/hz = 75/' ${CONFIG}`);
    const edited = readFileSync(root + CONFIG, 'utf8');
    sh(`dpkg-deb --raw-extract /srv/vsyncd_*.deb /tmp/next
        sed -i 's/^Version: .*/&+1/' /tmp/next/DEBIAN/control
        echo '# A new key.' >>/tmp/next${CONFIG}
        dpkg-deb -Znone --build /tmp/next /tmp/next.deb
        apt-get install -y -o Dpkg::Options::=--force-confdef /tmp/next.deb`);
    expect(sh('dpkg-query --show vsyncd')).toMatch(/\+1$/m);
    expect(readFileSync(root + CONFIG, 'utf8')).toBe(edited);
    expect(readFileSync(`${root}${CONFIG}.dpkg-dist`, 'utf8')).toContain('# A new key.');
    sh('vsyncd config check');
  });

  test('a removal keeps the configuration, which "service install" then does not take over', () => {
    sh(`apt-get remove -y ${NAMES.join(' ')}`);
    expect(ourFiles().filter((path) => path.startsWith('/usr'))).toEqual([]);
    expect(existsSync(root + CONFIG)).toBe(true);
    expectRefusal('/opt/usr/bin/vsyncd service install', 'sudo apt purge vsyncd');
  });

  test('a purge leaves no file', () => {
    sh('apt-get purge -y vsyncd');
    expect(ourFiles()).toEqual([]);
    expectRefusal('/opt/usr/bin/vsyncd service install', 'systemd is not running here');
  });
});
