// Unpacks Debian's kernel and builds vkms for it, once, without installing anything.
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { availableParallelism, homedir, tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { SetupError } from './packages.js';

const SERIES = '6.12';
/** Loaded at boot, after what they depend on. */
const BOOT_MODULES = ['9pnet_virtio', '9p', 'overlay', 'autofs4', 'vkms'];
/** Left for a test to load: a second vkms card, one with quirks, one without vblank, and one without connectors. */
const SPARE_MODULES = ['vkms2', 'panel', 'bochs', 'vgem'];
const BUILT_MODULES = ['vkms', 'vkms2', 'panel'];
const PANEL_SOURCES = ['panel.c', 'panel.h'].map((name) => new URL(`panel/${name}`, import.meta.url));

const run = (cwd, file, ...args) => execFileSync(file, args, { cwd, stdio: ['ignore', 'ignore', 'inherit'] });

/** Returns a folder with `vmlinuz`, `busybox`, `modules/*.ko` and `modules/boot-order`. */
export function prepareKernel() {
  const { release, version } = findKernel();
  const recipe = createHash('sha256')
    .update([new URL(import.meta.url), ...PANEL_SOURCES].map((url) => fs.readFileSync(url)).join())
    .digest('hex');
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'vsyncd');
  const kernel = join(cache, `kernel-${version}-${recipe.slice(0, 8)}`);
  if (fs.existsSync(kernel)) return kernel;

  console.log(`Downloading Linux ${version} (280 MB) and building vkms, once, for ${kernel}`);
  fs.mkdirSync(cache, { recursive: true });
  const work = fs.mkdtempSync(join(tmpdir(), 'vsyncd-kernel-'));
  const staging = fs.mkdtempSync(`${kernel}.part-`);
  try {
    unpack(work, release, version);
    buildVkms(work, release);
    collect(work, release, staging);
    fs.renameSync(staging, kernel);
  } catch (error) {
    // The rename fails if another run was quicker. Its kernel is as good.
    if (!fs.existsSync(kernel)) throw error;
  } finally {
    for (const folder of [work, staging]) fs.rmSync(folder, { recursive: true, force: true });
  }
  return kernel;
}

function findKernel() {
  // Debian 12 carries the series beside its own; in Debian 13 it is the default.
  for (const name of [`linux-headers-${SERIES}-amd64`, 'linux-headers-amd64']) {
    const { stdout } = spawnSync('apt-cache', ['show', '--no-all-versions', name], { encoding: 'utf8' });
    const [, release, version] = /^Depends: linux-headers-(\S+)-amd64 \(= (\S+)\)/m.exec(stdout) ?? [];
    if (release?.startsWith(`${SERIES}.`)) return { release, version };
  }
  throw new SetupError(`apt knows no Linux ${SERIES}: run sudo apt-get update, on Debian 12 or 13`);
}

function unpack(work, release, version) {
  const packages = [
    `image-${release}-amd64-unsigned`,
    `headers-${release}-amd64`,
    `headers-${release}-common`,
    `kbuild-${release}`,
    `source-${SERIES}`,
  ].map((name) => `linux-${name}=${version}`);
  run(work, 'apt-get', '-qq', 'download', 'busybox-static', ...packages);
  for (const deb of fs.readdirSync(work)) run(work, 'dpkg', '-x', deb, '.');
  const source = `linux-source-${SERIES}`;
  const vkms = `${source}/drivers/gpu/drm/vkms`;
  run(work, 'tar', '-xf', `usr/src/${source}.tar.xz`, '-I', 'xz -T0', '--strip-components=4', vkms);
}

function buildVkms(work, release) {
  const edit = (path, change) =>
    fs.writeFileSync(join(work, path), change(fs.readFileSync(join(work, path), 'utf8')));
  const headers = `usr/src/linux-headers-${release}-amd64`;
  edit(`${headers}/Makefile`, (text) => text.replaceAll(' /usr/src/', ` ${work}/usr/src/`));

  // One module makes one card, so the other cards are copies under other names.
  for (const name of ['vkms2', 'panel']) {
    fs.cpSync(join(work, 'vkms'), join(work, name), { recursive: true });
    edit(`${name}/Makefile`, (text) => text.replace(/\bvkms(?=-y|\.o)/g, name));
    edit(`${name}/vkms_drv.c`, (text) => text.replace('"vkms"', `"${name}"`));
  }
  for (const name of ['vkms', 'vkms2']) edit(`${name}/vkms_crtc.c`, withoutDeadlock);
  // An object may not have the name of its module.
  fs.copyFileSync(PANEL_SOURCES[0], join(work, 'panel/quirks.c'));
  fs.copyFileSync(PANEL_SOURCES[1], join(work, 'panel/panel.h'));
  edit('panel/Makefile', (text) => `${text}\npanel-y += quirks.o\nccflags-y += -Wno-unused-function\n`);
  edit('panel/vkms_drv.h', (text) => `${text}\n#include "panel.h"\n`);
  edit('panel/vkms_drv.c', (text) =>
    text.replace('DEFINE_DRM_GEM_FOPS', '#define drm_ioctl panel_ioctl\n$&'),
  );
  edit('panel/vkms_crtc.c', (text) =>
    text
      .replace(/= vkms_(\w+_vblank\w*),/g, '= panel_$1,')
      .replace('.enable_vblank', '.get_vblank_counter = panel_get_vblank_counter, $&')
      .replace(/drm_crtc_vblank_(on|off)\(/g, 'panel_$1('),
  );

  fs.writeFileSync(join(work, 'Kbuild'), `obj-m := ${BUILT_MODULES.map((name) => `${name}/`).join(' ')}\n`);
  const settings = [`M=${work}`, 'CC=gcc', 'CONFIG_DRM_VKMS=m', 'CONFIG_DEBUG_INFO_BTF_MODULES='];
  run(work, 'make', `-j${availableParallelism()}`, '-C', headers, ...settings, 'modules');
}

/**
 * vkms waits for its timer's handler while it holds a lock that the handler takes, which now and then hangs the
 * guest. Here the timer is made once, stops by itself when vblanks are off, and is waited for with no lock held.
 */
function withoutDeadlock(source) {
  const timerSetUp = /\thrtimer_init\(.*\n.*vkms_vblank_simulate;\n/.exec(source)[0];
  return source
    .replace(timerSetUp, '')
    .replace('\tspin_lock_init(&vkms_out->lock);', `${timerSetUp.replaceAll('out->', 'vkms_out->')}$&`)
    .replace('hrtimer_cancel(', 'hrtimer_try_to_cancel(')
    .replace(
      'drm_crtc_vblank_off(crtc);',
      '$& hrtimer_cancel(&drm_crtc_to_vkms_output(crtc)->vblank_hrtimer);',
    )
    .replace('return HRTIMER_RESTART;', 'return handled ? HRTIMER_RESTART : HRTIMER_NORESTART;')
    .replace('ret = drm_crtc_handle_vblank(crtc);', 'const bool handled = $&');
}

function collect(work, release, into) {
  const existing = (path) => [join(work, path), join(work, 'usr', path)].find((full) => fs.existsSync(full));
  fs.copyFileSync(join(work, `boot/vmlinuz-${release}-amd64`), join(into, 'vmlinuz'));
  fs.copyFileSync(existing('bin/busybox'), join(into, 'busybox'));

  const tree = existing(`lib/modules/${release}-amd64/kernel`);
  const packed = fs.readdirSync(tree, { recursive: true });
  const read = (name) => {
    if (BUILT_MODULES.includes(name)) return fs.readFileSync(join(work, name, `${name}.ko`));
    const path = packed.find((file) => basename(file) === `${name}.ko.xz`);
    if (!path) throw new SetupError(`Linux ${release} has no module ${name}`);
    return execFileSync('xz', ['-dc', join(tree, path)], { maxBuffer: 2 ** 28 });
  };

  fs.mkdirSync(join(into, 'modules'));
  const order = new Set();
  const add = (name) => {
    if (order.has(name)) return;
    const module = read(name);
    const [, dependencies] = /\0depends=([^\0]*)/.exec(module.toString('latin1'));
    for (const dependency of dependencies.split(',').filter(Boolean)) add(dependency);
    fs.writeFileSync(join(into, `modules/${name}.ko`), module);
    order.add(name);
  };
  for (const name of [...BOOT_MODULES, ...SPARE_MODULES]) add(name);
  const atBoot = [...order].filter((name) => !SPARE_MODULES.includes(name));
  fs.writeFileSync(join(into, 'modules/boot-order'), `${atBoot.join('\n')}\n`);
}
