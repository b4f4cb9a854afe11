// The places where the library has to live: worker threads, bundles, and other people's TypeScript projects.
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { inCheckout, scratchFolder, startDaemon, startProcess } from '../support/daemon.js';

async function runNode(args, env = {}) {
  const { output, exited } = startProcess([process.execPath, ...args], { env });
  return { code: await exited, ...output };
}

/** A project that has the package installed. */
function project(files) {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(inCheckout(''), join(folder, 'node_modules/vsyncd'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return (name) => join(folder, name);
}

test('however a worker ends, the process lives and keeps none of its descriptors', async () => {
  const path = project({
    'worker.mjs': `
      import { parentPort, workerData } from 'node:worker_threads';
      import { DisplayEventReceiver } from 'vsyncd';
      const [transport, ending] = workerData;
      const connecting = DisplayEventReceiver.connect({ transport });
      const terminate = () => { parentPort.postMessage(0); for (;;); };
      if (ending === 'terminate while connecting') terminate();
      const receiver = await connecting;
      receiver.on('vsync', {
        close: () => receiver.close(),
        unref: () => receiver.unref(),
        exit: () => process.exit(),
        throw: () => { throw new Error(); },
        terminate,
      }[ending]);
      receiver.setVsyncRate(1);`,
    'main.mjs': `
      import { readdirSync } from 'node:fs';
      import { Worker } from 'node:worker_threads';
      const run = (...workerData) => new Promise((resolve) => {
        const worker = new Worker(new URL('worker.mjs', import.meta.url), { workerData });
        worker.on('message', () => worker.terminate()).on('error', () => {}).on('exit', resolve);
      });
      await run('direct', 'close');
      const before = readdirSync('/proc/self/fd').length;
      const codes = [];
      for (const ending of ['close', 'unref', 'exit', 'throw', 'terminate', 'terminate while connecting'])
        codes.push(await Promise.all([run('tube', ending), run('direct', ending)]));
      console.log(codes.join(), readdirSync('/proc/self/fd').length - before);`,
  });
  const { socket } = await startDaemon();
  expect(await runNode([path('main.mjs')], { VSYNCD_SOCKET: socket })).toEqual({
    code: 0,
    stdout: '0,0,0,0,0,0,1,1,1,1,1,1 0\n',
    stderr: '',
  });
}, 90_000);

test.each([
  ['cjs', 'app.cjs'],
  ['esm', 'app.mjs'],
])('an esbuild bundle in %s loads, and finds the addon in node_modules', async (format, name) => {
  const path = project({
    'app.js': `
      import { DisplayEventReceiver } from 'vsyncd';
      DisplayEventReceiver.connect({ transport: 'direct' }).then((receiver) => {
        console.log(receiver.transport);
        receiver.close();
      });`,
  });
  const options = { entryPoints: [path('app.js')], bundle: true, platform: 'node', format };
  expect((await build({ ...options, outfile: path(name) })).warnings).toEqual([]);
  const env = { VSYNCD_SOCKET: (await startDaemon()).socket };
  expect(await runNode([path(name)], env)).toEqual({ code: 0, stdout: 'direct\n', stderr: '' });

  const alone = join(scratchFolder(), name);
  await build({ ...options, outfile: alone });
  expect(await runNode([alone], env)).toMatchObject({ code: 0, stdout: 'json\n' });
});

test('the types hold in a strict project that names no types of its own', async () => {
  const compilerOptions = {
    strict: true,
    exactOptionalPropertyTypes: true,
    module: 'nodenext',
    types: [],
    noEmit: true,
  };
  const path = project({
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'app.mts': `
      import { DisplayEventReceiver, type Scanline } from 'vsyncd';
      const receiver = await DisplayEventReceiver.connect({ wakeBeforeNs: 3_000_000n });
      await receiver.setDurations({ workDurationNs: 4e6, readyDurationNs: 0n });
      receiver.on('vsync', (frame) => receiver.requestNextVsync({ notBeforeNs: frame.expectedPresentNs + 1n }));
      export const scanline: Scanline | undefined = receiver.scanline();
      // @ts-expect-error
      receiver.on('vsync', (frame: string) => frame);`,
  });
  const { output, exited } = startProcess([inCheckout('node_modules/.bin/tsc'), '-p', path('tsconfig.json')]);
  expect([await exited, output.stdout]).toEqual([0, '']);
});
