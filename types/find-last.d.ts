// Node 18 has these two of ES2023's array methods. TypeScript's library declares them together with toSorted and the
// others that Node 18 lacks, so tsconfig.json stops at ES2022.

interface ReadonlyArray<T> {
  findLast(predicate: (value: T, index: number) => unknown): T | undefined;
  findLastIndex(predicate: (value: T, index: number) => unknown): number;
}

interface Array<T> extends Pick<ReadonlyArray<T>, 'findLast' | 'findLastIndex'> {}
