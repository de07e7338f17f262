import type { Quota, Rate } from "../core/rate.ts";
import { checkBound, checkPositive, isObject, refuse } from "./check.ts";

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
