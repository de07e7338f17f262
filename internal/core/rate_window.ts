import { noop } from "./outcome.ts";
import type { RateConfig } from "./rate.ts";
import type { Timers } from "../timers/timer_set.ts";

/** The capacity that one task has acquired. */
export interface Permit {
  /** Replaces the task's cost, unless the permit has expired. */
  charge(cost: number): void;
  /** Must be called exactly once, when the task has ended. */
  release(): void;
}

/** Permits that expire on the same timer. Usually there is only one. */
interface ExpiryBatch {
  per: number;
  totalAmount: number;
  /** Drops to 0 when the batch expires. */
  permitCount: number;
}

/** Allows for floating-point error, so that three costs of 0.1 fit in 0.3. */
const ROUNDING_TOLERANCE = 1.000_000_000_000_1;

/**
 * Above this many timers, a batch collects the permits of `per / 1000`
 * milliseconds, which bounds the memory of a large window.
 */
const MAX_EXACT_TIMERS = 1_000;

/** A huge charge would round the other costs out of the total. */
function capCharge(cost: number, { capacity }: RateConfig): number {
  return Math.min(cost, 1_024 * capacity);
}

/**
 * A sliding-window rate limit that uses timers and reads no clock. A permit
 * counts until `per` milliseconds after its task's start, or after its end.
 */
export class RateWindow<T extends Timers = Timers> {
  readonly timers: T;
  /** May be replaced. A permit keeps the `per` and `from` that it began with. */
  config: RateConfig;
  readonly #onExpiry: () => void;
  #usedCapacity = 0;
  #permitCount = 0;
  #batchCount = 0;
  #collectingBatch: ExpiryBatch | undefined;
  #isClosed = false;

  constructor(config: RateConfig, timers: T, onExpiry: () => void) {
    this.config = config;
    this.timers = timers;
    this.#onExpiry = onExpiry;
  }

  canAcquire(cost: number): boolean {
    const { byCost, capacity } = this.config;
    const amount = byCost ? cost : 1;
    return this.#usedCapacity + amount <= capacity * ROUNDING_TOLERANCE;
  }

  acquire(cost: number): Permit {
    const { byCost, capacity, per, fromEnd } = this.config;
    if (capacity === Infinity) return { charge: noop, release: noop };
    let amount = byCost ? cost : 1;
    let batch: ExpiryBatch | undefined;
    const scheduleExpiry = () => {
      if (this.#isClosed) return;
      batch = this.#batchFor(per);
      batch.totalAmount += amount;
      batch.permitCount++;
    };
    const charge = (cost: number) => {
      if (!byCost || batch?.permitCount === 0) return;
      const increase = capCharge(cost, this.config) - amount;
      amount += increase;
      this.#usedCapacity += increase;
      if (batch) batch.totalAmount += increase;
    };
    this.#usedCapacity += amount;
    this.#permitCount++;
    if (!fromEnd) scheduleExpiry();
    return { charge, release: fromEnd ? scheduleExpiry : noop };
  }

  close(): void {
    this.#isClosed = true;
    this.timers.clear();
  }

  #batchFor(per: number): ExpiryBatch {
    if (this.#collectingBatch?.per === per) return this.#collectingBatch;
    const batch = { per, totalAmount: 0, permitCount: 0 };
    const startExpiryTimer = (lateByMs = 0) => {
      if (this.#collectingBatch === batch) this.#collectingBatch = undefined;
      this.timers.add(Math.max(per - lateByMs, 0), () => this.#expire(batch));
    };
    this.#batchCount++;
    if (this.#batchCount <= MAX_EXACT_TIMERS) startExpiryTimer();
    else {
      this.#collectingBatch = batch;
      this.timers.add(Math.floor(per / MAX_EXACT_TIMERS), startExpiryTimer);
    }
    return batch;
  }

  #expire(batch: ExpiryBatch): void {
    this.#batchCount--;
    this.#permitCount -= batch.permitCount;
    batch.permitCount = 0;
    // An empty window is reset to exactly 0, so that rounding errors cannot add up.
    if (this.#permitCount === 0) this.#usedCapacity = 0;
    else this.#usedCapacity -= batch.totalAmount;
    this.#onExpiry();
  }
}
