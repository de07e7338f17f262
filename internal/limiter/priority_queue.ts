/** An item of a `PriorityQueue`. It can be in only one queue at a time. */
export interface QueueItem {
  readonly priority: number;
  /** Breaks ties between equal priorities: the lowest number goes first. */
  readonly sequenceNumber: number;
  /** Maintained by the queue, so that it can remove any item in O(log n). */
  heapIndex: number;
}

function precedes(a: QueueItem, b: QueueItem): boolean {
  return a.priority === b.priority
    ? a.sequenceNumber < b.sequenceNumber
    : a.priority > b.priority;
}

/** A binary heap: the item at index n precedes those at 2n + 1 and 2n + 2. */
export class PriorityQueue<T extends QueueItem> {
  readonly #heap: T[] = [];

  get size(): number {
    return this.#heap.length;
  }

  get head(): T | undefined {
    return this.#heap[0];
  }

  /** In no particular order. */
  get items(): readonly T[] {
    return this.#heap;
  }

  /** Does nothing if the item is already in the queue. */
  add(item: T): void {
    if (!this.#has(item)) this.#siftUp(item, this.size);
  }

  /** Does nothing if the item is not in the queue. */
  remove(item: T): void {
    if (!this.#has(item)) return;
    const last = this.#heap.pop();
    if (!last || last === item) return;
    this.#siftUp(last, item.heapIndex);
    this.#siftDown(last, last.heapIndex);
  }

  /** Removes the first `count` items, and returns them in order. */
  take(count: number): T[] {
    const taken: T[] = [];
    while (this.head && taken.length < count) {
      taken.push(this.head);
      this.remove(this.head);
    }
    return taken;
  }

  #has(item: T): boolean {
    return this.#heap[item.heapIndex] === item;
  }

  #siftUp(item: T, index: number): void {
    while (index > 0) {
      const parentIndex = (index - 1) >> 1;
      const parent = this.#heap[parentIndex];
      if (!parent || precedes(parent, item)) break;
      this.#storeAt(index, parent);
      index = parentIndex;
    }
    this.#storeAt(index, item);
  }

  #siftDown(item: T, index: number): void {
    const heap = this.#heap;
    while (2 * index + 1 < heap.length) {
      const left = heap[2 * index + 1] as T;
      // Reading past the end of an array is slow in V8.
      const right = 2 * index + 2 < heap.length
        ? heap[2 * index + 2]
        : undefined;
      const child = right && precedes(right, left) ? right : left;
      if (precedes(item, child)) break;
      const childIndex = child.heapIndex;
      this.#storeAt(index, child);
      index = childIndex;
    }
    this.#storeAt(index, item);
  }

  #storeAt(index: number, item: T): void {
    this.#heap[index] = item;
    item.heapIndex = index;
  }
}
