import type { DeferredCall } from "./deferred_call.ts";

/** A queue that returns calls in the order in which they were first made. */
export class CallQueue {
  #calls: DeferredCall[] = [];
  /** The entries of `#calls` before this index have been dequeued. */
  #headIndex = 0;
  #isSorted = true;

  get size(): number {
    return this.#calls.length - this.#headIndex;
  }

  enqueue(call: DeferredCall): void {
    // A call can arrive out of order if another gate forwarded it, or if a
    // replayed call made it.
    const last = this.#calls[this.#calls.length - 1];
    if (last && call.sequenceNumber < last.sequenceNumber) {
      this.#isSorted = false;
    }
    this.#calls.push(call);
  }

  /** Removes a call, and returns false if it was no longer in the queue. */
  remove(call: DeferredCall): boolean {
    const index = this.#calls.lastIndexOf(call);
    if (index < this.#headIndex) return false;
    this.#calls.splice(index, 1);
    return true;
  }

  dequeue(): DeferredCall | undefined {
    // Compacting only when half of the array is unused keeps a replay linear.
    if (!this.#isSorted || this.#headIndex >= this.size) {
      this.#calls = this.dequeueAll();
    }
    const call = this.#calls[this.#headIndex++];
    if (this.size <= 0) this.#clear();
    return call;
  }

  dequeueAll(): DeferredCall[] {
    const calls = this.#calls.slice(this.#headIndex);
    if (!this.#isSorted) {
      calls.sort((a, b) => a.sequenceNumber - b.sequenceNumber);
    }
    this.#clear();
    return calls;
  }

  #clear(): void {
    this.#calls = [];
    this.#headIndex = 0;
    this.#isSorted = true;
  }
}
