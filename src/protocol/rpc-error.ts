import { Failure } from '../base/failure.js';

/** JSON-RPC 2.0's own codes, then ours from the range that it leaves to servers. */
export const ErrorCode = {
  parseError: -32700,
  invalidRequest: -32600,
  methodNotFound: -32601,
  invalidParams: -32602,
  internalError: -32603,
  permissionDenied: -32001,
  wrongState: -32002,
  notFound: -32003,
  limitExceeded: -32004,
} as const;

/** The daemon refused a request. */
export class RpcError extends Failure {
  override readonly name = 'RpcError';

  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}
