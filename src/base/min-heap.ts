interface HeapItem {
  readonly key: number;
  /** The heap's own note of where the item is. */
  heapIndex: number;
}

/** A binary heap that can remove any item in O(log n), and allocates only to grow. */
export class MinHeap<T extends HeapItem> {
  // Never shortened: V8 would free the storage, and allocate it again on the next frame.
  private readonly items: (T | undefined)[] = [];
  private size = 0;

  get first(): T | undefined {
    return this.size > 0 ? this.items[0] : undefined;
  }

  has(item: T): boolean {
    return item.heapIndex < this.size && this.items[item.heapIndex] === item;
  }

  /** Adds the item, or moves it if its key has changed. */
  put(item: T): void {
    this.settle(item, this.has(item) ? item.heapIndex : this.size++);
  }

  remove(item: T): void {
    if (!this.has(item)) return;
    const last = this.items[--this.size] as T;
    this.items[this.size] = undefined;
    if (last !== item) this.settle(last, item.heapIndex);
  }

  toArray(): T[] {
    return this.items.slice(0, this.size) as T[];
  }

  private settle(item: T, start: number): void {
    let index = start;
    while (index > 0 && item.key < this.at((index - 1) >> 1).key) {
      index = this.pull((index - 1) >> 1, index);
    }
    for (let child = 2 * index + 1; child < this.size; child = 2 * index + 1) {
      if (child + 1 < this.size && this.at(child + 1).key < this.at(child).key) child++;
      if (this.at(child).key >= item.key) break;
      index = this.pull(child, index);
    }
    this.items[index] = item;
    item.heapIndex = index;
  }

  private pull(from: number, to: number): number {
    const item = this.at(from);
    this.items[to] = item;
    item.heapIndex = to;
    return from;
  }

  private at(index: number): T {
    return this.items[index] as T;
  }
}
