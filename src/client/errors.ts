import { Failure } from '../base/failure.js';

/** No daemon answered, or it went away. */
export class ConnectionError extends Failure {
  override readonly name = 'ConnectionError';
}

/** For `catch`: a call that found the daemon down gives undefined, and any other failure stays one. */
export function ignoreConnectionError(error: unknown): undefined {
  if (error instanceof ConnectionError) return undefined;
  throw error;
}

/** Runs the application's code. What it throws becomes an uncaught exception, and does not unwind the library. */
export function callApplication(callback: () => void): void {
  try {
    callback();
  } catch (error) {
    queueMicrotask(() => {
      throw error;
    });
  }
}

export function warn(message: string): void {
  process.emitWarning(message, 'VsyncdWarning');
}
