/** What can stand in a line, in one at a time. */
export interface Ranked {
  readonly priority: number;
  /** Decides between equal priorities: the lowest goes first. */
  readonly arrival: number;
  /** The line's own note of where it stands. */
  slot: number;
}

function goesBefore(a: Ranked, b: Ranked): boolean {
  return a.priority === b.priority
    ? a.arrival < b.arrival
    : a.priority > b.priority;
}

/** A binary heap: whatever is in slot n goes before slots 2n + 1 and 2n + 2. */
export class PriorityQueue<T extends Ranked> {
  readonly #heap: T[] = [];

  get size(): number {
    return this.#heap.length;
  }

  get first(): T | undefined {
    return this.#heap[0];
  }

  has(one: T): boolean {
    return this.#heap[one.slot] === one;
  }

  add(one: T): void {
    this.#fill(this.size, one);
  }

  /** Does nothing if it is not there. */
  remove(one: T): void {
    if (!this.has(one)) return;
    const last = this.#heap.pop()!;
    if (last !== one) this.#fill(one.slot, last);
  }

  /** Takes out the first `count`, in their order. */
  take(count: number): T[] {
    const taken: T[] = [];
    for (let one; taken.length < count && (one = this.first);) {
      this.remove(one);
      taken.push(one);
    }
    return taken;
  }

  filter(test: (one: T) => boolean): T[] {
    return this.#heap.filter(test);
  }

  /** Moves an empty slot up or down to where `one` belongs, and puts it there. */
  #fill(slot: number, one: T): void {
    const heap = this.#heap;
    while (slot > 0 && goesBefore(one, heap[(slot - 1) >> 1]!)) {
      slot = this.#move(heap[(slot - 1) >> 1]!, slot);
    }
    for (let left; (left = 2 * slot + 1) < heap.length;) {
      const rightLeads = left + 1 < heap.length &&
        goesBefore(heap[left + 1]!, heap[left]!);
      const child = heap[rightLeads ? left + 1 : left]!;
      if (goesBefore(one, child)) break;
      slot = this.#move(child, slot);
    }
    this.#move(one, slot);
  }

  /** Gives the slot that it has left. */
  #move(one: T, slot: number): number {
    const emptied = one.slot;
    this.#heap[one.slot = slot] = one;
    return emptied;
  }
}
