import { checkBound, isObject, refuse, refuseNumber } from "./check.ts";
import { TimerSet } from "./timer_set.ts";

/** How often tasks may start. */
export interface Rate {
  /** Most starts in any window. */
  count: number;
  /** The length of the window, in milliseconds. */
  per: number;
  /**
   * With "end", a task counts until `per` after it has settled, so that a server
   * never sees more than the quota. Default: "start".
   */
  from?: "start" | "end" | undefined;
}

/** A checked rate. */
export interface Quota {
  capacity: number;
  per: number;
  fromEnd: boolean;
  /** A task takes its cost, and not 1. */
  byCost: boolean;
}

/** Nothing for a rate that bounds nothing. */
export function readQuota(
  action: string,
  rate: unknown,
  byCost: boolean,
): Quota | undefined {
  if (!isObject(rate)) refuse(action, "rate", "{ count, per }", rate);
  const { count, cost, per, from = "start" } = rate as Rate & { cost: number };
  if (byCost) checkPositive(action, "rate.cost", "more than 0", cost);
  else checkBound(action, "rate.count", count);
  checkPositive(action, "rate.per", "more than 0 milliseconds", per);
  if (from !== "start" && from !== "end") {
    refuse(action, "rate.from", '"start" or "end"', from);
  }
  const capacity = byCost ? cost : count;
  if (capacity === Infinity) return;
  return { capacity, per, fromEnd: from === "end", byCost };
}

function checkPositive(
  action: string,
  name: string,
  rule: string,
  value: unknown,
): void {
  if (typeof value !== "number" || !(value > 0)) {
    refuseNumber(action, name, rule, value);
  }
}

/** So that three costs of 0.1 fit in 0.3. */
const ROUNDING = 1 + 1e-13;

/**
 * A sliding window kept by timers alone: each start takes a share of the
 * capacity, and gives it back `per` milliseconds after its start, or its end.
 */
export class RateWindow {
  readonly timers: TimerSet;
  readonly #quota: Quota;
  readonly #onRoom: () => void;
  #used = 0;
  #shares = 0;

  constructor(quota: Quota, onRoom: () => void, unref = false) {
    this.timers = new TimerSet(unref);
    this.#quota = quota;
    this.#onRoom = onRoom;
  }

  fits(cost: number): boolean {
    return this.#used + this.#shareOf(cost) <= this.#quota.capacity * ROUNDING;
  }

  taskStarts(cost: number): void {
    this.#used += this.#shareOf(cost);
    this.#shares++;
    if (!this.#quota.fromEnd) this.#giveBackLater(cost);
  }

  taskEnded(cost: number): void {
    if (this.#quota.fromEnd) this.#giveBackLater(cost);
  }

  #shareOf(cost: number): number {
    return this.#quota.byCost ? cost : 1;
  }

  #giveBackLater(cost: number): void {
    this.timers.add(this.#quota.per, () => {
      // Back to exactly 0, whatever rounding has left over.
      this.#used = --this.#shares && this.#used - this.#shareOf(cost);
      this.#onRoom();
    });
  }
}
