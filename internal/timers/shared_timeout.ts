import type { AsyncContext } from "../runtime/async_context.ts";
import { RecoveringTimerSet } from "./recovering_timer_set.ts";

/** A batch collects the items that are added within this part of the timeout. */
const BATCHES_PER_TIMEOUT = 100;

interface Batch<Item> {
  /** By the wall clock. */
  readonly openedAt: number;
  /** For each item, oldest first, how long after `openedAt` it was added. */
  readonly offsets: Map<Item, number>;
}

/**
 * Applies one timeout to any number of items, with about 100 timers at most.
 *
 * Items are grouped in batches. A timer measures the timeout of each batch, and
 * the wall clock gives each item's offset within its batch. So the timeout is
 * exact, and a clock that jumps or stands still moves it by 1% at most.
 */
export class SharedTimeout<Item> {
  readonly timers: RecoveringTimerSet;
  readonly #timeoutMs: number;
  readonly #batchMs: number;
  readonly #onExpiry: (item: Item) => void;
  readonly #batchOf = new Map<Item, Batch<Item>>();
  #openBatch: Batch<Item> | undefined;

  constructor(
    context: AsyncContext,
    timeoutMs: number,
    onExpiry: (item: Item) => void,
  ) {
    this.timers = new RecoveringTimerSet(context);
    this.#timeoutMs = Math.ceil(timeoutMs);
    this.#batchMs = Math.ceil(timeoutMs / BATCHES_PER_TIMEOUT);
    this.#onExpiry = onExpiry;
  }

  add(item: Item): void {
    const now = Date.now();
    const batch = this.#batchFor(now);
    batch.offsets.set(item, now - batch.openedAt);
    this.#batchOf.set(item, batch);
    this.timers.setWaitingTaskCount(this.#batchOf.size);
  }

  remove(item: Item): void {
    this.#batchOf.get(item)?.offsets.delete(item);
    if (!this.#batchOf.delete(item) || this.#batchOf.size > 0) return;
    this.#openBatch = undefined;
    this.timers.clear();
  }

  #batchFor(now: number): Batch<Item> {
    const open = this.#openBatch;
    if (open && now >= open.openedAt && now <= open.openedAt + this.#batchMs) {
      return open;
    }
    const batch = { openedAt: now, offsets: new Map<Item, number>() };
    this.#openBatch = batch;
    this.timers.add(this.#batchMs, () => {
      if (this.#openBatch === batch) this.#openBatch = undefined;
    });
    this.timers.add(this.#timeoutMs, () => this.#expire(batch, 0));
    return batch;
  }

  /** Expires the items up to `dueOffset`, and sets a timer for the next one. */
  #expire(batch: Batch<Item>, dueOffset: number): void {
    // The timer may have been late, which would otherwise add up over a batch.
    const clockOffset = Date.now() - batch.openedAt - this.#timeoutMs;
    const reachedOffset = Math.max(dueOffset, clockOffset);
    for (const [item, offset] of batch.offsets) {
      if (offset > reachedOffset) {
        this.timers.add(
          offset - reachedOffset,
          () => this.#expire(batch, offset),
        );
        return;
      }
      this.remove(item);
      this.#onExpiry(item);
    }
  }
}
