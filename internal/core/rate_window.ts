import { noop } from "./outcome.ts";
import type { RateConfig } from "./rate.ts";

/** What a window sets its timers with. */
export interface Timers {
  /** `lateBy` is given only where a timer was lost, and a clock can tell. */
  add(ms: number, callback: (lateBy?: number) => void): void;
  clear(): void;
}

/** What one task has taken. */
export interface Permit {
  /** Replaces its cost, if it still counts. */
  charge(cost: number): void;
  /** The task has ended. Once. */
  release(): void;
}

/** Shares that are given back together. Mostly there is one. */
interface Group {
  per: number;
  amount: number;
  /** 0 once they have been given back. */
  shares: number;
}

/** So that three costs of 0.1 fit in 0.3. */
const ROUNDING = 1 + 1e-13;

/** Past this many, a group takes in the shares of that part of `per`. */
const MANY_GROUPS = 1_000;

/** A vast charge would round the others out of the sum, and blocks no better. */
function capCharge(cost: number, { capacity }: RateConfig): number {
  return Math.min(cost, 1_024 * capacity);
}

/**
 * A sliding window kept by timers alone: each start takes a share of the
 * capacity, and gives it back `per` milliseconds after its start, or its end.
 */
export class RateWindow<T extends Timers = Timers> {
  readonly timers: T;
  /** May be replaced. A share keeps the `per` and `from` that it began with. */
  quota: RateConfig;
  readonly #onRoom: () => void;
  #used = 0;
  #shares = 0;
  #groups = 0;
  #gathering: Group | undefined;
  #closed = false;

  constructor(quota: RateConfig, timers: T, onRoom: () => void) {
    this.quota = quota;
    this.timers = timers;
    this.#onRoom = onRoom;
  }

  canAcquire(cost: number): boolean {
    const { byCost, capacity } = this.quota;
    return this.#used + (byCost ? cost : 1) <= capacity * ROUNDING;
  }

  acquire(cost: number): Permit {
    const { byCost, capacity, per, fromEnd } = this.quota;
    if (capacity === Infinity) return { charge: noop, release: noop };
    let amount = byCost ? cost : 1;
    let group: Group | undefined;
    const countDown = () => {
      if (this.#closed) return;
      group = this.#groupFor(per);
      group.amount += amount;
      group.shares++;
    };
    const charge = (cost: number) => {
      if (!byCost || group?.shares === 0) return;
      const more = capCharge(cost, this.quota) - amount;
      amount += more;
      this.#used += more;
      if (group) group.amount += more;
    };
    this.#used += amount;
    this.#shares++;
    if (!fromEnd) countDown();
    return { charge, release: fromEnd ? countDown : noop };
  }

  close(): void {
    this.#closed = true;
    this.timers.clear();
  }

  #groupFor(per: number): Group {
    if (this.#gathering?.per === per) return this.#gathering;
    const group = { per, amount: 0, shares: 0 };
    const countDown = (lateBy = 0) => {
      if (this.#gathering === group) this.#gathering = undefined;
      this.timers.add(Math.max(per - lateBy, 0), () => this.#giveBack(group));
    };
    if (++this.#groups <= MANY_GROUPS) countDown();
    else {
      this.#gathering = group;
      this.timers.add(Math.floor(per / MANY_GROUPS), countDown);
    }
    return group;
  }

  #giveBack(group: Group): void {
    this.#groups--;
    this.#shares -= group.shares;
    group.shares = 0;
    // Back to exactly 0, whatever rounding has left over.
    this.#used = this.#shares && this.#used - group.amount;
    this.#onRoom();
  }
}
