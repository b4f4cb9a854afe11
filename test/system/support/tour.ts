// A tour of the daemon, the commands and the Node library, for each Node and each machine that they must run on.
import { expect } from 'vitest';
import { startProcess, until } from '../../support/daemon.js';

const LIBRARY_CLIENT = `import(process.argv[1]).then(async ({ Choreographer, requestAnimationFrame }) => {
  const choreographer = await Choreographer.connect();
  await new Promise((resolve) => choreographer.postFrameCallback(resolve));
  choreographer.close();
  requestAnimationFrame((timeMs) => console.log(typeof timeMs));
})`;
/** DRM goes through koffi, which has a binary of its own. */
const KOFFI_CALL = `module.constructor.createRequire(process.argv[1])('koffi').load(null).func('int abs(int)')(-7)`;

/** Runs a command to its end, and returns its output. Any word on stderr, such as a warning of Node's, is a failure. */
export async function outputOf(command, env = {}) {
  const { output, exited } = startProcess(command, { env });
  expect({ command, exit: await exited, stderr: output.stderr }).toEqual({ command, exit: 0, stderr: '' });
  return output.stdout;
}

/**
 * `node` is the command that starts Node. `program` is the package's folder and `folder` an empty one, both as that
 * Node sees them. `otherClients` is called with the environment that leads to the running daemon.
 */
export async function takeTour({ node, program, folder, otherClients = async () => {} }) {
  const env = { VSYNCD_SOCKET: `${folder}/vsyncd.sock`, VSYNCD_CONFIG: '/dev/null' };
  const command = [...node, `${program}/dist/cli.js`];
  const vsyncd = (line) => outputOf([...command, ...line.split(' ')], env);

  const daemon = startProcess(
    [...command, ...'serve --source timer --hz 50 --metrics 127.0.0.1:0'.split(' ')],
    { env },
  );
  // An emulated Node on a busy machine needs longer than `until` waits.
  await expect.poll(() => daemon.output.stderr, { timeout: 120_000 }).toContain('listening at');

  for (const transport of ['json', 'tube', 'direct']) {
    const lines = (await vsyncd(`watch --json --count 3 --transport ${transport}`)).trim().split('\n');
    const events = lines.map((line) => JSON.parse(line));
    const phases = events.map(({ expectedPresentNs }) => BigInt(expectedPresentNs) % 20_000_000n);
    expect(phases, transport).toEqual([0n, 0n, 0n]);
    expect(events.at(-1), transport).toMatchObject({ frameIntervalNs: 20e6, synthetic: false });
  }
  const library = `${program}/dist/client/index.js`;
  expect(await outputOf([...node, '-e', LIBRARY_CLIENT, library], env)).toBe('number\n');
  expect(await outputOf([...node, '-p', KOFFI_CALL, library])).toBe('7\n');
  await otherClients(env);

  expect(await vsyncd('status')).toContain('locked');
  const recorder = startProcess([...command, 'record', '--count', '30', `${folder}/recording`], { env });
  expect(await recorder.exited).toBe(0);
  expect(JSON.parse(await vsyncd(`analyze --json ${folder}/recording`)).refreshHz).toBeCloseTo(50);
  const [, url] = await until(() => /metrics at (\S+)\/metrics/.exec(daemon.output.stderr));
  expect(await (await fetch(`${url}/metrics`)).text()).toMatch(/^vsyncd_display_state\{.*"locked"\} 1$/m);
  expect(await (await fetch(url)).text()).toContain('uPlot');

  daemon.child.kill('SIGTERM');
  expect(await daemon.exited).toBe(0);
  // Nothing but the log: V8 would print here if it did not know one of our flags.
  expect(daemon.output.stderr.split('\n').filter((line) => !/^\d{4}-|^$/.test(line))).toEqual([]);
}
