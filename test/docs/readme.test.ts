import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { inCheckout, startProcess, until } from '../support/daemon.js';
import { codeBlocks } from './markdown.js';
import { lacks, numbersIn, openPage, startReader } from './reader.js';

describe('the README', () => {
  const page = openPage('README.md');
  page.notRun('npm ci && npm start', 'it would reinstall this checkout; the start script is run below');
  page.notRun('npm test', 'this is part of it');
  page.notRun('sudo apt install', 'it changes the machine; test/system/deb.test.ts installs the package');
  const watch = page.block('watch');
  const client = page.block('wakeBeforeNs');

  test('watch prints five vsyncs', async () => {
    const { sh } = await startReader();
    expect((await sh(watch)).match(/^count=\d+/gm)).toHaveLength(5);
  });

  test('the client takes 60 frames, each at most 4 ms and a lead before its deadline', async () => {
    const { save, sh } = await startReader();
    save('client.js', client);
    const leftMs = numbersIn(await sh('node client.js'), /^vsync \d+: (\S+) ms to draw$/gm).flat();
    expect(leftMs).toHaveLength(60);
    expect(Math.max(...leftMs)).toBeGreaterThan(0);
    expect(Math.max(...leftMs)).toBeLessThanOrEqual(4.5);
  });
});

describe('CONTRIBUTING.md', () => {
  const page = openPage('CONTRIBUTING.md');
  page.notRun('npm ci', 'these are the steps of CI itself');
  page.notRun('vsyncd doctor', 'it is for a real panel, and takes a minute');
});

// The daemon takes its default socket here, so it gets a /run of its own, where no real daemon can be met.
const cannotMount = spawnSync('unshare', ['--mount', 'true']).status !== 0;

describe.skipIf(cannotMount || lacks('socat'))(
  "the protocol page's socat line (needs root and socat)",
  () => {
    const { scripts } = JSON.parse(readFileSync(inCheckout('package.json'), 'utf8'));
    const unusedUid = 1_000_000 + process.pid;
    const privateRun = `
    mount -t tmpfs -o mode=755 tmpfs /run
    install -d -m 700 -o "$READER" /run/reader
    # The checkout and Node may lie where another user cannot go.
    mkdir /run/checkout && mount --bind "$CHECKOUT" /run/checkout
    touch /run/node /run/empty.toml && mount --bind "$NODE" /run/node
    cd /run/checkout`;

    test.each([
      ['root', 0, '', '/run/vsyncd/'],
      ['a user who has logged in', unusedUid, '/run/reader', '/run/reader/vsyncd/'],
      ['a user with no runtime folder', unusedUid, '', `/tmp/vsyncd-${unusedUid}/`],
    ])(
      "gets a vsync from the README's daemon, started by %s",
      async (_who, uid, runtimeFolder, socketFolder) => {
        const socat = codeBlocks(inCheckout('docs/reference/protocol.md')).find(({ text }) =>
          text.includes('socat'),
        ).text;
        onTestFinished(() => rmSync(`/tmp/vsyncd-${unusedUid}`, { recursive: true, force: true }));
        const env = {
          READER: String(uid),
          CHECKOUT: inCheckout(''),
          NODE: process.execPath,
          PATH: `/run:${process.env.PATH}`,
          XDG_RUNTIME_DIR: runtimeFolder,
          VSYNCD_SOCKET: undefined,
          VSYNCD_SOURCE: 'timer',
          VSYNCD_METRICS: 'off',
          VSYNCD_CONFIG: '/run/empty.toml',
        };
        const asReader = ['setpriv', `--reuid=${uid}`, `--regid=${uid}`, '--clear-groups'];
        const start = `${privateRun}\nexec ${asReader.join(' ')} ${scripts.start}`;
        const daemon = startProcess(['unshare', '--mount', 'sh', '-ec', start], { env });
        await until(() => daemon.output.stderr.includes('listening at') || daemon.child.exitCode !== null);
        expect(daemon.output.stderr).toContain(`listening at ${socketFolder}`);

        const beside = ['nsenter', '--mount', `--target=${daemon.child.pid}`];
        const { output, exited } = startProcess([...beside, ...asReader, 'sh', '-c', socat], { env });
        expect(await exited, output.stderr).toBe(0);
        expect(output.stdout).toContain('"method":"vsync"');
      },
    );
  },
);
