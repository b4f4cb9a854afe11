import { quoted, suggestion } from '../../config/validation.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { clientMethods } from './client-methods.js';
import { compositorMethods } from './compositor-methods.js';
import { controlMethods } from './control-methods.js';
import type { Method, Session } from './method.js';
import type { Services } from './services.js';

export const METHODS: ReadonlyMap<string, Method> = new Map<string, Method>(
  Object.entries({ ...clientMethods, ...compositorMethods, ...controlMethods }),
);

const NOT_FOR_DRAWING = ['connect', 'registerCompositor'];

/** The short calls that a client or the compositor makes around a frame. They go before all others. */
export const DRAWING_METHODS: ReadonlySet<string> = new Set(
  [...Object.keys({ ...clientMethods, ...compositorMethods }), 'setEarlyWakeup', 'notifyTouch'].filter(
    (name) => !NOT_FOR_DRAWING.includes(name),
  ),
);

export function invokeMethod(name: string, params: unknown, session: Session, services: Services): unknown {
  const method = METHODS.get(name);
  if (method === undefined) {
    throw new RpcError(
      ErrorCode.methodNotFound,
      `there is no method ${quoted(name)}; ${suggestion(name, [...METHODS.keys()])}`,
    );
  }
  if (method.access === 'administrator' && !session.peer.admin) {
    throw new RpcError(
      ErrorCode.permissionDenied,
      `${name} is for administrators, and uid ${session.peer.uid} is none`,
    );
  }
  if (Array.isArray(params) && params.length > 0) {
    throw new RpcError(ErrorCode.invalidParams, 'params go by name, in an object');
  }
  return method.run(Array.isArray(params) ? {} : params, session, services);
}
