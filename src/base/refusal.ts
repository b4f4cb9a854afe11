import { Failure } from './failure.js';

/** A request that cannot be carried out. The control socket turns its kind into an error code. */
export class Refusal extends Failure {
  constructor(
    readonly kind: 'invalidParams' | 'wrongState' | 'notFound',
    message: string,
  ) {
    super(message);
  }
}
