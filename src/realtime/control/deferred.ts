import type { Outcome } from './json-rpc.js';

/** What a method returns when its result comes later. A promise would not do: the timing thread runs no microtasks. */
export class Deferred<Result = unknown> {
  /** Only for the compiler, which checks it against the protocol. */
  declare readonly result: Result;

  /** `start` arranges for `settle` to be called once, in a later step of the work queue. */
  constructor(readonly start: (settle: (outcome: Outcome) => void) => void) {}
}
