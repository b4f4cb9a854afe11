// The text of JSON-RPC 2.0: from a line to its calls, and from their outcomes to a line.
import { MAX_CALLS_PER_BATCH, MAX_NESTING } from '../../protocol/limits.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';

/** The key "id", however it is escaped, with a number for its value. */
const NUMERIC_ID = /"(?:i|\\u0069)(?:d|\\u0064)"\s*:\s*(-?\d[\d.eE+-]*)/y;
const NO_ID = 'null';
const [OPEN_BATCH, COMMA, CLOSE_BATCH, CLOSE_OBJECT, NEWLINE] = ['[', ',', ']', '}', '\n'].map((text) =>
  Buffer.from(text),
) as [Buffer, Buffer, Buffer, Buffer, Buffer];

export interface Call {
  /** As JSON text, since a double would round a long number. Undefined for a notification, which gets no reply. */
  readonly id: string | undefined;
  readonly method: string;
  readonly params: unknown;
  /** Why this is no valid call. */
  readonly error?: RpcError;
}

export interface Request {
  readonly calls: Call[];
  readonly isBatch: boolean;
}

/** A result as JSON text, or an error. */
export type Outcome = Uint8Array | RpcError;

export function parseRequest(line: string): Request {
  const numericIds = findNumericIds(line);
  if (numericIds === 'too deep')
    return refused(ErrorCode.limitExceeded, `JSON is nested over ${MAX_NESTING} deep`);
  let message: unknown;
  try {
    message = JSON.parse(line);
  } catch (error) {
    return refused(ErrorCode.parseError, `not JSON: ${(error as Error).message}`);
  }
  if (!Array.isArray(message)) return { calls: [toCall(message, numericIds[0])], isBatch: false };
  if (message.length === 0) return refused(ErrorCode.invalidRequest, 'a batch cannot be empty');
  if (message.length > MAX_CALLS_PER_BATCH) {
    return refused(ErrorCode.limitExceeded, `a batch holds at most ${MAX_CALLS_PER_BATCH} calls`);
  }
  return { calls: message.map((call, index) => toCall(call, numericIds[index])), isBatch: true };
}

export function toJson(value: unknown): Buffer {
  return Buffer.from(JSON.stringify(value ?? null));
}

/** The answer to one call, in pieces. */
export function response(id: string, outcome: Outcome): Uint8Array[] {
  const [member, value] =
    outcome instanceof RpcError
      ? ['error', toJson({ code: outcome.code, message: outcome.message })]
      : ['result', outcome];
  return [Buffer.from(`{"jsonrpc":"2.0","id":${id},"${member}":`), value, CLOSE_OBJECT];
}

export function replyLine(responses: readonly Uint8Array[][], isBatch: boolean): Buffer {
  if (!isBatch) return Buffer.concat([...(responses[0] as Uint8Array[]), NEWLINE]);
  const pieces = responses.flatMap((each, index) => [index === 0 ? OPEN_BATCH : COMMA, ...each]);
  return Buffer.concat([...pieces, CLOSE_BATCH, NEWLINE]);
}

/** What a socket is told before it is closed. */
export function refusalLine(error: RpcError): Buffer {
  return replyLine([response(NO_ID, error)], false);
}

export function notificationLine(method: string, params: unknown): Buffer {
  return Buffer.from(`${JSON.stringify({ jsonrpc: '2.0', method, params })}\n`);
}

function toCall(call: unknown, numericId: string | undefined): Call {
  if (typeof call !== 'object' || call === null || Array.isArray(call))
    return invalid('a request must be an object');
  const { jsonrpc, id: givenId, method, params } = call as Record<string, unknown>;
  if (typeof givenId === 'boolean' || (typeof givenId === 'object' && givenId !== null)) {
    return invalid('"id" must be a string, a number or null');
  }
  const id: string | undefined = typeof givenId === 'number' ? numericId : JSON.stringify(givenId);
  if (jsonrpc !== '2.0') return invalid('"jsonrpc" must be "2.0"', id);
  if (typeof method !== 'string') return invalid('"method" must be a string', id);
  // Null is not in the specification, but it is what many libraries send for no parameters.
  if (params !== undefined && typeof params !== 'object') return invalid('"params" must be an object', id);
  return { id, method, params: params ?? {} };
}

function invalid(message: string, id: string = NO_ID, code: number = ErrorCode.invalidRequest): Call {
  return { id, method: '', params: {}, error: new RpcError(code, message) };
}

function refused(code: number, message: string): Request {
  return { calls: [invalid(message, NO_ID, code)], isBatch: false };
}

/** The text of each call's id where that is a number, by the call's place in the batch. */
function findNumericIds(line: string): string[] | 'too deep' {
  const ids: string[] = [];
  const callDepth = line.trimStart().startsWith('[') ? 2 : 1;
  let [depth, call, inString] = [0, 0, false];
  for (let i = 0; i < line.length; i++) {
    const character = line[i];
    if (character === '"') {
      inString = !inString;
      NUMERIC_ID.lastIndex = i;
      const id = inString && depth === callDepth ? NUMERIC_ID.exec(line)?.[1] : undefined;
      if (id !== undefined) ids[call] = id;
    } else if (inString) i += character === '\\' ? 1 : 0;
    else if (character === ',' && depth < callDepth) call++;
    else if (character === ']' || character === '}') depth--;
    else if ((character === '[' || character === '{') && ++depth > MAX_NESTING) return 'too deep';
  }
  return ids;
}
