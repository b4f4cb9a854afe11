// JSON-RPC 2.0, from one line of text to the line that answers it.
import { MAX_CALLS_PER_BATCH, MAX_NESTING } from '../../protocol/limits.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';

/** Past this much, the rest of a batch is refused, so that one line cannot be made to take long. */
const MAX_BATCH_REPLY_LENGTH = 64 * 1024;

type Id = string | number | null;
/** Returns the result, or throws an RpcError. */
type Invoke = (method: string, params: unknown) => unknown;

export function errorReply(id: Id, error: RpcError): string {
  return JSON.stringify({ jsonrpc: '2.0', id, error: { code: error.code, message: error.message } });
}

export function notificationLine(method: string, params: unknown): string {
  return JSON.stringify({ jsonrpc: '2.0', method, params });
}

/** Undefined when the line held only notifications, which get no answer. */
export function answerLine(line: string, invoke: Invoke): string | undefined {
  if (isTooDeep(line)) return refusal(ErrorCode.limitExceeded, `JSON is nested over ${MAX_NESTING} deep`);
  let message: unknown;
  try {
    message = JSON.parse(line);
  } catch (error) {
    return refusal(ErrorCode.parseError, `not JSON: ${(error as Error).message}`);
  }
  return Array.isArray(message) ? answerBatch(message, invoke) : answerCall(message, invoke);
}

function answerBatch(calls: readonly unknown[], invoke: Invoke): string | undefined {
  if (calls.length === 0) return refusal(ErrorCode.invalidRequest, 'a batch cannot be empty');
  if (calls.length > MAX_CALLS_PER_BATCH) {
    return refusal(ErrorCode.limitExceeded, `a batch holds at most ${MAX_CALLS_PER_BATCH} calls`);
  }
  let replies = '';
  for (const call of calls) {
    const reply = answerCall(call, replies.length > MAX_BATCH_REPLY_LENGTH ? refuseRestOfBatch : invoke);
    if (reply !== undefined) replies += `,${reply}`;
  }
  return replies === '' ? undefined : `[${replies.slice(1)}]`;
}

function refuseRestOfBatch(): never {
  throw new RpcError(ErrorCode.limitExceeded, "the batch's reply is too long; send this call by itself");
}

function answerCall(call: unknown, invoke: Invoke): string | undefined {
  if (typeof call !== 'object' || call === null || Array.isArray(call)) {
    return refusal(ErrorCode.invalidRequest, 'a request must be an object');
  }
  const { jsonrpc, id, method, params } = call as Record<string, unknown>;
  if (id !== undefined && id !== null && typeof id !== 'string' && typeof id !== 'number') {
    return refusal(ErrorCode.invalidRequest, '"id" must be a string, a number or null');
  }
  if (jsonrpc !== '2.0') return refusal(ErrorCode.invalidRequest, '"jsonrpc" must be "2.0"', id);
  if (typeof method !== 'string') return refusal(ErrorCode.invalidRequest, '"method" must be a string', id);
  // Null is not in the specification, but it is what many libraries send for no parameters.
  if (params !== undefined && typeof params !== 'object') {
    return refusal(ErrorCode.invalidRequest, '"params" must be an object', id);
  }
  try {
    const result = invoke(method, params ?? {}) ?? null;
    return id === undefined ? undefined : JSON.stringify({ jsonrpc: '2.0', id, result });
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    return id === undefined ? undefined : errorReply(id, error);
  }
}

function refusal(code: number, message: string, id: Id = null): string {
  return errorReply(id, new RpcError(code, message));
}

function isTooDeep(line: string): boolean {
  let depth = 0;
  let inString = false;
  for (let i = 0; i < line.length; i++) {
    const character = line[i];
    if (character === '"') inString = !inString;
    else if (inString) i += character === '\\' ? 1 : 0;
    else if (character === ']' || character === '}') depth--;
    else if ((character === '[' || character === '{') && ++depth > MAX_NESTING) return true;
  }
  return false;
}
