// Loading this module starts the timing thread, which then waits for its first message. Node takes about as long to
// start a thread as the main thread takes to read the settings, so cli.ts loads it first and the two overlap.
import { Worker } from 'node:worker_threads';

/** Next to nothing survives a frame, so a small nursery costs nothing, and it keeps memory flat and pauses short. */
const NURSERY_MB = 3;

const started = new Int32Array(new SharedArrayBuffer(4));

// scripts/build.js makes this file from realtime/timing-thread.ts.
export const worker = new Worker(new URL('../bundles/timing-thread.cjs', import.meta.url), {
  workerData: started,
  resourceLimits: { maxYoungGenerationSizeMb: NURSERY_MB },
});
worker.unref();

export function startWorker(firstMessage: unknown): void {
  worker.ref();
  worker.postMessage(firstMessage);
  Atomics.store(started, 0, 1);
  Atomics.notify(started, 0);
}
