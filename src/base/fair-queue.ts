import { MinHeap } from './min-heap.js';

/**
 * A node in a tree that shares time fairly. Among a node's children that have work, the one that has used the least
 * time goes next (start-time fair queueing). So a group gets one share however many members it has.
 */
export class FairQueue<Leaf> {
  /** The time that it has used, counted from where its siblings stood when it last joined them. */
  key = 0;
  heapIndex = 0;
  private readonly ready = new MinHeap<FairQueue<Leaf>>();
  private virtualNs = 0;

  /** The root has no parent, and only a leaf has a `leaf`. */
  constructor(
    private readonly parent?: FairQueue<Leaf>,
    readonly leaf?: Leaf,
  ) {}

  get isEmpty(): boolean {
    return this.ready.first === undefined;
  }

  get isQueued(): boolean {
    return this.parent?.ready.has(this) === true;
  }

  enqueue(): void {
    const { parent } = this;
    if (parent === undefined || this.isQueued) return;
    this.key = Math.max(this.key, parent.virtualNs);
    parent.ready.put(this);
    parent.enqueue();
  }

  dequeue(): void {
    const { parent } = this;
    parent?.ready.remove(this);
    if (parent?.isEmpty) parent.dequeue();
  }

  /** Removes and returns the leaf whose turn it is. */
  takeNext(): FairQueue<Leaf> {
    const child = this.ready.first;
    if (child === undefined) {
      this.dequeue();
      return this;
    }
    this.virtualNs = child.key;
    return child.takeNext();
  }

  /** Charges this node and each group above it. */
  charge(usedNs: number): void {
    this.key += usedNs;
    if (this.isQueued) this.parent?.ready.put(this);
    this.parent?.charge(usedNs);
  }
}
