import { checkBound, isObject, refuse, refuseNumber } from "./check.ts";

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

export function readQuota(
  action: string,
  rate: unknown,
  byCost: boolean,
): Quota {
  if (!isObject(rate)) refuse(action, "rate", "{ count, per }", rate);
  const { count, cost, per, from = "start" } = rate as Rate & { cost: number };
  if (byCost) checkPositive(action, "rate.cost", "more than 0", cost);
  else checkBound(action, "rate.count", count);
  checkPositive(action, "rate.per", "more than 0 milliseconds", per);
  if (from !== "start" && from !== "end") {
    refuse(action, "rate.from", '"start" or "end"', from);
  }
  const capacity = byCost ? cost : count;
  return { capacity, per, fromEnd: from === "end", byCost };
}

export function checkPositive(
  action: string,
  name: string,
  rule: string,
  value: unknown,
): void {
  if (typeof value !== "number" || !(value > 0)) {
    refuseNumber(action, name, rule, value);
  }
}
