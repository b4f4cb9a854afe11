import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ModelPage, PAGE_BYTES } from '../../src/protocol/model-page.js';

const BUILT = new URL('../../dist/protocol/model-page.js', import.meta.url);

/** Every field has the same value, so a torn read shows. */
function modelOf(n) {
  const durations = { workDurationNs: n, readyDurationNs: n };
  const names =
    'flags renderDivisor displayId anchorNs anchorCount periodNs uncertaintyNs blankingNs visibleLines totalLines';
  return {
    ...Object.fromEntries(names.split(' ').map((name) => [name, n])),
    sources: { app: durations, appSf: durations, sf: durations },
  };
}

test('a write between any two loads of a reader never shows as a mix of two models', () => {
  const { load } = Atomics;
  const spy = vi.spyOn(Atomics, 'load');
  onTestFinished(() => spy.mockRestore());
  for (let writeAt = 1; writeAt < 30; writeAt++) {
    const memory = new SharedArrayBuffer(PAGE_BYTES);
    const writer = new ModelPage(memory);
    writer.write(modelOf(1));
    let loads = 0;
    spy.mockImplementation((words, index) => {
      if (loads++ === writeAt) writer.write(modelOf(2));
      return load(words, index);
    });
    expect(new ModelPage(memory).read(), `a write before load ${writeAt}`).toEqual(modelOf(2));
  }
});

test('a reader sees only whole models while another thread writes without pause', async () => {
  const memory = new SharedArrayBuffer(PAGE_BYTES);
  const writer = new Worker(
    `import('${BUILT}').then(({ ModelPage }) => {
      const page = new ModelPage(require('node:worker_threads').workerData);
      for (let n = 1; ; n++) page.write((${modelOf})(n));
    });`,
    { eval: true, workerData: memory },
  );
  onTestFinished(() => writer.terminate());
  await once(writer, 'online');
  let [writesSeen, last, torn] = [0, 0, 0];
  // Even on one core, each change of thread is a chance to be stopped in the middle of a read.
  while (writesSeen < 200) {
    // A new reader each time, since an old one skips the copy while the page is unchanged.
    const model = new ModelPage(memory).read();
    if (model === undefined || model.totalLines === last) continue;
    if (model.flags !== model.totalLines) torn++;
    last = model.totalLines;
    writesSeen++;
  }
  expect(torn).toBe(0);
});
