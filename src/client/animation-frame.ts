import { monotonicNs } from '../os/alarm.js';
import { Choreographer } from './choreographer.js';

type Callback = (timeMs: number) => void;

const callbacks = new Map<number, Callback>();
let nextHandle = 1;
let choreographer: Choreographer | undefined;
let connecting = false;
let originNs = 0;
/** Choreographer's id for each handle, once there is a connection. */
const posted = new Map<number, number>();

/**
 * Calls back once, before the next frame, with the frame's time on the `performance.now()` clock. The first call
 * connects to the daemon, in direct mode; if that fails, the failure is an unhandled rejection.
 */
export function requestAnimationFrame(callback: Callback): number {
  if (typeof callback !== 'function') throw new TypeError('the callback must be a function');
  const handle = nextHandle++;
  if (choreographer !== undefined) {
    post(choreographer, handle, callback);
  } else {
    callbacks.set(handle, callback);
    if (!connecting) void connect();
  }
  return handle;
}

export function cancelAnimationFrame(handle: number): void {
  const id = posted.get(handle);
  if (id !== undefined) choreographer?.removeCallback(id);
  posted.delete(handle);
  callbacks.delete(handle);
}

function post(to: Choreographer, handle: number, callback: Callback): void {
  const id = to.postFrameCallback(({ timestampNs }) => {
    posted.delete(handle);
    callback((Number(timestampNs) - originNs) / 1e6);
  });
  posted.set(handle, id);
}

async function connect(): Promise<void> {
  connecting = true;
  try {
    choreographer = await Choreographer.connect({
      name: 'requestAnimationFrame',
      defaultTransport: 'direct',
    });
  } finally {
    connecting = false;
  }
  originNs = performanceOriginNs();
  for (const [handle, callback] of callbacks) post(choreographer, handle, callback);
  callbacks.clear();
}

/** Both clocks are CLOCK_MONOTONIC. Any delay between the two reads adds to the answer, so the least is right. */
function performanceOriginNs(): number {
  const tries = Array.from({ length: 8 }, () => {
    const elapsedMs = performance.now();
    return monotonicNs() - elapsedMs * 1e6;
  });
  return Math.min(...tries);
}
