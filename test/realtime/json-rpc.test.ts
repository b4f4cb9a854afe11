import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ErrorCode, RpcError } from '../../src/protocol/rpc-error.js';
import { METHODS } from '../../src/realtime/control/methods.js';
import { startDaemon } from '../support/daemon.js';
import { rawClient } from '../support/raw-client.js';
import { createRunnerRig } from './runner-rig.js';

function answerText(line) {
  const rig = createRunnerRig();
  const socket = rig.open({
    invoke: ({ method, params }) => {
      if (method !== 'echo') throw new RpcError(ErrorCode.methodNotFound, 'no such method');
      return params.value;
    },
  });
  socket.send(line);
  rig.run(1);
  return socket.replies[0];
}

function answer(message) {
  const reply = answerText(typeof message === 'string' ? message : JSON.stringify(message));
  return reply && JSON.parse(reply);
}

const call = (id, more) => ({ jsonrpc: '2.0', id, method: 'echo', ...more });
const result = (id, value = null) => ({ jsonrpc: '2.0', id, result: value });
const error = (id, code) => ({ jsonrpc: '2.0', id, error: { code, message: expect.any(String) } });

test.each([
  ['a call', call('a', { params: { value: 1 } }), result('a', 1)],
  ['a null id, which is no notification', call(null), result(null)],
  ['a notification', call(undefined), undefined],
  ['a notification that fails', call(undefined, { method: 'x' }), undefined],
  ['an unknown method', call(0, { method: 'x' }), error(0, -32601)],
  ['broken JSON', '{"id": 1,', error(null, -32700)],
  ['a method that is no string', call(undefined, { method: 1 }), error(null, -32600)],
  ['another version', call(1, { jsonrpc: '1.0' }), error(1, -32600)],
  ['an id that is an object', call({}), error(null, -32600)],
  ['params that are a string', call(1, { params: 'x' }), error(1, -32600)],
  ['an empty batch', [], error(null, -32600)],
  [
    'a mixed batch',
    [call(1), 7, call(undefined), call(2, { method: 'x' })],
    [result(1), error(null, -32600), error(2, -32601)],
  ],
  ['a batch of notifications', [call(undefined)], undefined],
  ['too large a batch', Array(33).fill(call(1)), error(null, -32004)],
  [
    'brackets in a string, which are no nesting',
    call('\\"'.concat('['.repeat(40))),
    result('\\"'.concat('['.repeat(40))),
  ],
])('%s', (_, message, expected) => {
  expect(answer(message)).toEqual(expected);
});

test.each([
  '9007199254740993',
  '-123456789012345678901234567890',
  '1.0',
  '1e999',
  '-0',
  '0.1234567890123456789',
])('the id %s comes back as it was written', (id) => {
  const decoys = '"x":"\\"id\\":5,","params":{"id":6,"list":[{"id":7},8]}';
  expect(answerText(`{"jsonrpc":"2.0", "id" : ${id},"method":"echo",${decoys}}`)).toBe(
    `{"jsonrpc":"2.0","id":${id},"result":null}\n`,
  );
  const batch = answerText(
    ` [{"id":1,${decoys}},[2,3],{"id":4,"\\u0069d":${id},"jsonrpc":"2.0","method":"x"},{"id":9,"id":"a"}]`,
  );
  expect([...batch.matchAll(/"2.0","id":([^,]+)/g)].map((match) => match[1])).toEqual([
    '1',
    'null',
    id,
    '"a"',
  ]);
});

test('any line gets replies with either a result or an error, or none', () => {
  const lines = fc.oneof(
    fc.string(),
    fc.json(),
    fc.dictionary(
      fc.constantFrom('jsonrpc', 'id', 'method', 'params'),
      fc.oneof(fc.constantFrom('2.0', 'echo'), fc.jsonValue()),
    ),
  );
  const property = fc.property(lines, (line) =>
    [answer(line) ?? []]
      .flat()
      .every((reply) => reply.jsonrpc === '2.0' && 'id' in reply && 'result' in reply !== 'error' in reply),
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('no sequence of calls makes the real daemon fail', async () => {
  const daemon = await startDaemon({
    args: ['--hz', '200,60'],
    config: 'policy = { mode_switching = true, content_detection = true }',
  });
  const now = process.hrtime.bigint();
  const words =
    'timer-0 timer-1 virtual-0 on off doze tube json direct sf exact min category low none __proto__'.split(
      ' ',
    );
  const values = fc.constantFrom(
    ...words,
    0,
    0.5,
    1,
    2,
    30,
    1000,
    1e9,
    -1,
    true,
    false,
    null,
    [],
    [60],
    { toString: 1 },
    {},
    '0',
    `${now}`,
    '9'.repeat(19),
  );
  const calls = fc.oneof(
    ...[...METHODS].map(([name, { schema }]) => {
      const keys = (schema.options ?? [schema]).flatMap(({ entries }) => Object.keys(entries));
      return fc.tuple(
        fc.constant(name),
        fc.dictionary(fc.constantFrom(...keys, ...keys, 'display'), values, {
          maxKeys: Math.min(3, keys.length),
        }),
      );
    }),
  );
  const codes = new Set();
  for (const [index, sequence] of fc
    .sample(fc.array(calls, { minLength: 300, maxLength: 300 }), { seed: 1, numRuns: 20 })
    .entries()) {
    const client = await rawClient(daemon.socket);
    await client.call('connect');
    if (index % 2) await client.request('registerCompositor');
    const replies = await Promise.all(sequence.map(([method, params]) => client.request(method, params)));
    for (const { error } of replies) codes.add(error?.code);
    client.socket.destroy();
  }
  expect(daemon.log()).not.toMatch(/ error /);
  expect([...codes]).toEqual(
    expect.arrayContaining([undefined, ErrorCode.invalidParams, ErrorCode.wrongState, ErrorCode.notFound]),
  );
  expect(codes).not.toContain(ErrorCode.internalError);
});
