import * as v from 'valibot';
import { explain, quoted, table, text } from '../../config/validation.js';
import type { Client, Peer } from '../../core/scheduler/client.js';
import { MAX_NAME_LENGTH } from '../../protocol/limits.js';
import type { ConnectParams, Methods, ParamsOf, ResultOf } from '../../protocol/methods.js';
import type { Notify } from '../../protocol/notifications.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import type { Admitted } from './admission.js';
import type { Deferred } from './deferred.js';
import type { EventFeed } from './event-feed.js';
import type { Services } from './services.js';

/** The session of the socket that a call came on, as far as a method needs it. */
export interface Session {
  readonly peer: Peer;
  readonly admitted: Admitted;
  readonly client: Client | undefined;
  readonly feed: EventFeed | undefined;
  readonly notify: Notify;
  readonly socket: { readonly overflowing: boolean };
  connect(params: ConnectParams): Client;
  hold(name: string, acquire: () => () => void): void;
  release(name: string): void;
}

export interface Method<Name extends keyof Methods = keyof Methods> {
  readonly access: 'anyone' | 'administrator';
  /** Its type makes the compiler check it against the protocol's. */
  readonly schema: v.GenericSchema<ParamsOf<Name>, unknown>;
  run(params: unknown, session: Session, services: Services): ResultOf<Name> | Deferred<ResultOf<Name>>;
}

export type MethodTable<Group> = { readonly [Name in keyof Group & keyof Methods]: Method<Name> };

type Result<Returned> = undefined extends Returned ? null : Returned;

export function method<Input, Params, Returned>(
  access: Method['access'],
  schema: v.GenericSchema<Input, Params>,
  handle: (params: Params, session: Session, services: Services) => Returned,
): {
  access: Method['access'];
  schema: v.GenericSchema<Input, unknown>;
  run(params: unknown, session: Session, services: Services): Result<Returned>;
} {
  return {
    access,
    schema,
    run: (params, session, services) => {
      const parsed = v.safeParse(schema, params, { abortEarly: true });
      if (!parsed.success) throw new RpcError(ErrorCode.invalidParams, explain(parsed.issues[0], 'params'));
      return handle(parsed.output, session, services) as Result<Returned>;
    },
  };
}

export function clientOf(session: Session): Client {
  if (session.client === undefined) throw new RpcError(ErrorCode.wrongState, 'call connect first');
  return session.client;
}

export function feedOf(session: Session): EventFeed {
  clientOf(session);
  return session.feed as EventFeed;
}

export const noParams = table({});
export const shortText = v.pipe(
  text,
  v.maxLength(MAX_NAME_LENGTH, `is longer than ${MAX_NAME_LENGTH} characters`),
);

/** A time or an id. A plain number is taken too, since it does no harm below 2^53. */
export const decimalNumber = v.pipe(
  v.custom<string>(
    (input) =>
      typeof input === 'string'
        ? /^\d{1,19}$/.test(input)
        : Number.isSafeInteger(input) && Number(input) >= 0,
    ({ input }) => `must be a string of decimal digits, not ${quoted(input)}`,
  ),
  v.transform(Number),
);
