import { Failure } from '../../../base/failure.js';

/** A card that only renders, such as v3d or panfrost. That is normal beside one that drives the displays. */
export class NoConnectors extends Failure {
  constructor(path: string) {
    super(`${path} has no CRTC or connector, so it drives no display`);
  }
}

/** Words for what went wrong with a card. Rethrows what is a bug of ours. */
export function explainProblem(path: string, error: unknown): string {
  if (error instanceof Failure) return error.message;
  if (error instanceof Error && 'code' in error) return `cannot use ${path}: ${error.message}`;
  throw error;
}

/** Collects what goes wrong in one pass over the cards, so that one bad card does not hide the others. */
export class CardProblems {
  /** Those that deserve a warning. */
  readonly faults: string[] = [];
  private readonly withoutConnectors: string[] = [];

  /** The action's result, or none if it failed. */
  attempt<Result>(path: string, action: () => Result): Result[] {
    try {
      return [action()];
    } catch (error) {
      (error instanceof NoConnectors ? this.withoutConnectors : this.faults).push(
        explainProblem(path, error),
      );
      return [];
    }
  }

  /** A card without connectors is mentioned only to explain why there is no display at all. */
  list(foundOtherCard: boolean): string[] {
    return [...new Set([...this.faults, ...(foundOtherCard ? [] : this.withoutConnectors)])];
  }
}
