import type { Rate, RateConfig } from "../core/rate.ts";
import { checkLimit, checkPositive, isObject, throwInvalid } from "./check.ts";
import type { OptionTable } from "./option_table.ts";

export const RATE_OPTIONS: OptionTable<keyof Rate> = {
  accepted: { count: true, per: true, from: true },
  advice: {
    interval: "'per'",
    limit: "'count'",
    intervalCap: "'count'",
  },
  rejected: [],
};

export function parseRate(
  action: string,
  rate: unknown,
  kind: "count" | "cost",
): RateConfig {
  const byCost = kind === "cost";
  if (!isObject(rate)) throwInvalid(action, "rate", "{ count, per }", rate);
  const { count, cost, per, from = "start" } = rate as Rate & { cost: number };
  if (byCost) checkPositive(action, "rate.cost", "more than 0", cost);
  else checkLimit(action, "rate.count", count);
  checkPositive(action, "rate.per", "more than 0 milliseconds", per);
  if (from !== "start" && from !== "end") {
    throwInvalid(action, "rate.from", '"start" or "end"', from);
  }
  const capacity = byCost ? cost : count;
  return { capacity, per, fromEnd: from === "end", byCost };
}
