// Only root can act as another user. test/realtime/admission.test.ts holds the same rules for anyone.
import { chmodSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ErrorCode } from '../../src/protocol/rpc-error.js';
import { METHODS } from '../../src/realtime/control/methods.js';
import { startProcess, until } from '../support/daemon.js';
import { rawClient } from '../support/raw-client.js';
import { startWitnessed } from './witness.js';

const NOBODY = 65_534;
const PRELUDE = `
import json, mmap, os, socket, sys
os.setgroups([]); os.setgid(int(sys.argv[2])); os.setuid(${NOBODY})
def dial():
    s = socket.socket(socket.AF_UNIX); s.connect(sys.argv[1]); return s
def call(s, method, **params):
    try: s.sendall(json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}).encode() + b"\\n")
    except BrokenPipeError: pass
    text, fds, _, _ = socket.recv_fds(s, 65536, 1)
    return {**json.loads(text.splitlines()[0]), "fds": fds}
def say(value): print(json.dumps(value))
`;

async function asNobody(daemon, script, gid = NOBODY) {
  chmodSync(daemon.folder, 0o755);
  const { output, exited } = startProcess(['python3', '-c', PRELUDE + script, daemon.socket, `${gid}`]);
  expect([await exited, output.stderr]).toEqual([0, '']);
  return JSON.parse(output.stdout);
}

describe.runIf(process.getuid() === 0)('an unprivileged user', () => {
  test("can call no administrator's method, and so cannot be the compositor", async () => {
    const daemon = await startWitnessed();
    const names = [...METHODS].filter(([, { access }]) => access === 'administrator').map(([name]) => name);
    expect(names).toEqual(expect.arrayContaining(['registerCompositor', 'setMode', 'injectVsync', 'trace']));
    const codes = await asNobody(
      daemon,
      `s = dial(); call(s, "connect"); say([call(s, m)["error"]["code"] for m in ${JSON.stringify(names)}])`,
    );
    expect(codes).toEqual(names.map(() => ErrorCode.permissionDenied));
    await daemon.expectFramesKept();
  });

  test('cannot bend the model with present times', async () => {
    const daemon = await startWitnessed();
    const script = `
s = dial(); call(s, "connect", source="sf")
for _ in range(50):
    frame = call(s, "getLatestVsyncEventData")["result"]
    reply = call(s, "reportFrame", vsyncId=frame["vsyncId"], presentedNs=str(int(frame["expectedPresentNs"]) + 1000))
say(reply)`;
    expect(await asNobody(daemon, script)).toHaveProperty('result');
    expect((await daemon.witness.call('status')).displays[0].counters.presentTimesTaken).toBe(0);
    await daemon.expectFramesKept();
  });

  test('can read the shared page, and neither write nor shrink it', async () => {
    const daemon = await startWitnessed();
    const script = `
s = dial(); [fd] = call(s, "connect", transport="direct")["fds"]
def outcome(attempt):
    try: attempt(); return "worked"
    except PermissionError: return "refused"
say([mmap.mmap(fd, 4096, prot=mmap.PROT_READ)[0], *map(outcome, [
    lambda: mmap.mmap(fd, 4096), lambda: os.write(fd, b"x"), lambda: os.ftruncate(fd, 0), lambda: os.ftruncate(fd, 9999)])])`;
    expect(await asNobody(daemon, script)).toEqual([1, 'refused', 'refused', 'refused', 'refused']);
    await daemon.expectFramesKept();
  });

  test("sees its own connections and overrides, and only a count of others'", async () => {
    const daemon = await startWitnessed();
    await daemon.witness.call('setFrameRateOverride', { uid: 1234, hz: 15 });
    const status = await asNobody(
      daemon,
      's = dial(); call(s, "connect", name="mine"); say(call(s, "status")["result"])',
    );
    expect(status.connections.map(({ name, uid }) => [name, uid])).toEqual([['mine', NOBODY]]);
    expect([status.connectionCounts.json, status.displays[0].frameRateOverrides]).toEqual([2, []]);
    expect(await (await fetch(`${daemon.url}/page.json`)).text()).not.toMatch(/\b(pid|uid)\b/);
    await daemon.expectFramesKept();
  });

  test('is refused past its share of connections', async () => {
    const daemon = await startWitnessed({ config: 'access.connections_per_uid = 5' });
    const replies = await asNobody(
      daemon,
      'held = [dial() for _ in range(7)]; say([call(s, "connect").get("error") for s in held])',
    );
    const refusal = { code: ErrorCode.limitExceeded, message: `uid ${NOBODY} has 5 connections already` };
    expect(replies).toEqual([null, null, null, null, null, refusal, refusal]);
    await daemon.expectFramesKept();
  });

  test('is told when it is past its budget of events, whether or not it asked for a reply', async () => {
    const daemon = await startWitnessed({ config: 'access.events_per_uid = 1400' });
    const script = `
def client(work):
    s = dial(); call(s, "connect", workDurationNs=work); return s
held = [client(work) for work in range(4)]
replies = [call(s, "setVsyncRate", rate=1).get("error") for s in held[:3]]
held[3].sendall(b'{"jsonrpc":"2.0","method":"setVsyncRate","params":{"rate":1}}\\n')
say([replies, [json.loads(line) for line in held[3].makefile()], "result" in call(held[2], "getDisplay")])`;
    const error = {
      code: ErrorCode.limitExceeded,
      message: expect.stringContaining('past its budget of 1400 events a second'),
    };
    expect(await asNobody(daemon, script)).toEqual([
      [null, null, error],
      [{ jsonrpc: '2.0', id: null, error }],
      true,
    ]);
    await daemon.expectFramesKept();
  });

  test('is told when a faster display takes it past that budget', async () => {
    const daemon = await startWitnessed({ config: 'access.events_per_uid = 1400', args: ['--hz', '30,30'] });
    const script = `
s = dial(); call(s, "connect", display="timer-1"); call(s, "setVsyncRate", rate=1)
say(json.loads(s.makefile().readlines()[-1]))`;
    const lastLine = asNobody(daemon, script);
    await until(async () => (await daemon.witness.call('status')).connections[1]?.eventsSent > 0);
    await daemon.witness.call('setMode', { display: 'timer-1', hz: 240 });
    expect((await lastLine).error.message).toMatch(/past its budget/);
  });

  test('cannot use up the recordings that others may make', async () => {
    const daemon = await startWitnessed();
    for (let i = 0; i < 8; i++) await (await rawClient(daemon.socket)).call('recordVblanks');
    const script =
      'held = [dial() for _ in range(9)]; say([call(s, "recordVblanks").get("error", {}).get("message") for s in held])';
    expect(await asNobody(daemon, script)).toEqual([
      ...Array(8).fill(null),
      `uid ${NOBODY} has 8 recordings of timer-0 already`,
    ]);
  });

  test('connects and administers by its groups', async () => {
    const daemon = await startWitnessed({ config: 'access = { connect_group = 4001, admin_group = 4002 }' });
    const touch = (gid) =>
      asNobody(daemon, 'say(call(dial(), "notifyTouch").get("error", {}).get("message"))', gid);
    expect(await touch(4000)).toMatch(/only members of group 4001/);
    expect(await touch(4001)).toMatch(/for administrators/);
    expect(await touch(4002)).toBe(null);
    await daemon.expectFramesKept();
  });
});
