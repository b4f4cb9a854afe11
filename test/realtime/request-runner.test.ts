import { expect, test } from 'vitest';
import { TaskGroup } from '../../src/base/work-queue.js';
import { Deferred } from '../../src/realtime/control/deferred.js';
import { createRunnerRig, line } from './runner-rig.js';

const PERIOD_NS = 1e9 / 240;
const FRAME = [line('finishFrame'), line('reportFrame'), line('scheduleFrame', 1)];

/** Draws at 240 Hz. Returns how long the daemon took to hear each request for a frame. */
function draw(rig, group) {
  const waitsNs = [];
  let sentNs = 0;
  let vsyncNs = rig.clock.now();
  const socket = rig.open({
    group,
    invoke: () => rig.spend(10_000),
    onReply: () => waitsNs.push(rig.clock.now() - sentNs),
  });
  const timer = rig.clock.createTimer(() => {
    socket.runner.onFrameSent();
    sentNs = rig.clock.now();
    socket.send(...FRAME);
    vsyncNs += PERIOD_NS;
    timer.armAt(vsyncNs);
  });
  timer.armAt(vsyncNs);
  return waitsNs;
}

const FLOODS = {
  'a costly method': [line('recordVblanks', 1), 300_000],
  'requests for a frame': [line('requestNextVsync', 1), 10_000],
  'batches of them': [`[${Array(20).fill(line('requestNextVsync', 1))}]`, 10_000],
  'batches of a costly method': [`[${Array(32).fill(line('recordVblanks', 1))}]`, 300_000],
  'huge lines': [line('requestNextVsync', 1, { padding: 'x'.repeat(16_000) }), 10_000],
  garbage: ['{]'.padEnd(1000), 0],
};

const SOURCES = {
  'its own process': (_user, process) => process,
  'as many processes of its own user': (user) => new TaskGroup(user),
};

test.each(Object.keys(FLOODS).flatMap((flood) => Object.keys(SOURCES).map((source) => [flood, source])))(
  'a compositor does not wait behind %s on 300 sockets of %s',
  (flood, source) => {
    const rig = createRunnerRig();
    const [text, costNs] = FLOODS[flood];
    const user = new TaskGroup();
    const process = new TaskGroup(user);
    for (let i = 0; i < 300; i++) {
      const group = SOURCES[source](user, process);
      const socket = rig.open({ group, invoke: () => rig.spend(costNs), onReply: () => socket.send(text) });
      socket.send(text);
    }
    rig.run(100);
    rig.busyNs = 0;
    const waitsNs = draw(rig, process);
    rig.run(250);
    expect(waitsNs.length).toBeGreaterThanOrEqual(59);
    expect(Math.max(...waitsNs)).toBeLessThan(100_000);
    expect(rig.busyNs / 250e6).toBeLessThan(0.3);
  },
);

test('frames earn no priority for a client that floods', () => {
  const rig = createRunnerRig();
  const order = [];
  const flooder = rig.open({ invoke: () => void order.push('flooder') });
  const other = rig.open({ invoke: () => void order.push('other') });
  flooder.send(line('reportFrame'));
  for (const socket of [flooder, other]) {
    socket.runner.onFrameSent();
    socket.send(line('reportFrame'));
  }
  rig.run(1);
  expect(order).toEqual(['other', 'flooder', 'flooder']);
});

test('while a reply is deferred, only requests for a frame run, and replies keep their order', () => {
  const rig = createRunnerRig();
  const called = [];
  let settle = () => {};
  const socket = rig.open({
    invoke: ({ method }) => {
      called.push(method);
      return method === 'status' ? new Deferred((given) => (settle = given)) : method;
    },
  });
  socket.send(
    `[${line('status', 1)},${line('getDisplay', 2)}]`,
    line('requestNextVsync', 3),
    line('setMode', 4),
  );
  rig.run(100);
  expect([called, socket.replies]).toEqual([['status', 'getDisplay', 'requestNextVsync'], []]);
  settle(Buffer.from('"late"'));
  rig.run(1);
  expect(socket.replies.flatMap((text) => JSON.parse(text)).map(({ id, result }) => [id, result])).toEqual([
    [1, 'late'],
    [2, 'getDisplay'],
    [3, 'requestNextVsync'],
    [4, 'setMode'],
  ]);
});

test("a client's request for a frame does not wait for the turn of its own status", () => {
  const rig = createRunnerRig();
  const called = [];
  rig.open({ isClient: false, invoke: () => void called.push('low') }).send(line('status'));
  rig
    .open({ invoke: ({ method }) => void called.push(method) })
    .send(line('status'), line('requestNextVsync'));
  rig.run(1);
  expect(called).toEqual(['status', 'requestNextVsync', 'low']);
});

test('the rest of a batch is refused once its reply is long', () => {
  const rig = createRunnerRig();
  const socket = rig.open({ invoke: () => 'x'.repeat(40_000) });
  socket.send(`[${[1, 2, 3].map((id) => line('status', id))}]`);
  rig.run(1);
  expect(JSON.parse(socket.replies[0]).map(({ error }) => error?.code)).toEqual([
    undefined,
    undefined,
    -32004,
  ]);
});
