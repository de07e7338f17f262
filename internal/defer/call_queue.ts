import type { DeferredCall } from "./deferred_call.ts";

/** Held calls, which come out in the order in which they were made. */
export class CallQueue {
  #calls: DeferredCall[] = [];
  #taken = 0;
  #sorted = true;

  get size(): number {
    return this.#calls.length - this.#taken;
  }

  add(call: DeferredCall): void {
    // One that was handed down, or made by a replayed call, may be an early one.
    const last = this.#calls[this.#calls.length - 1];
    if (last && call.order < last.order) this.#sorted = false;
    this.#calls.push(call);
  }

  /** False if it has been taken. */
  remove(call: DeferredCall): boolean {
    const place = this.#calls.lastIndexOf(call);
    return place >= this.#taken && this.#calls.splice(place, 1).length > 0;
  }

  takeFirst(): DeferredCall {
    // Copied only once half are gone, which keeps a long replay linear.
    if (!this.#sorted || this.#taken >= this.size) this.#calls = this.takeAll();
    const call = this.#calls[this.#taken++]!;
    if (this.size === 0) this.takeAll();
    return call;
  }

  takeAll(): DeferredCall[] {
    const rest = this.#calls.slice(this.#taken);
    if (!this.#sorted) rest.sort((a, b) => a.order - b.order);
    this.#calls = [];
    this.#taken = 0;
    this.#sorted = true;
    return rest;
  }
}
