import { checkBound, isObject, refuse } from "../core/check.ts";
import { COST_RATE, LIMITER, RATE } from "../core/option_tables.ts";
import { checkOptions } from "../core/options.ts";
import { type Quota, type Rate, readQuota } from "../core/rate.ts";

/** How much the tasks that start may cost. */
export interface CostRate extends Omit<Rate, "count"> {
  /** The greatest sum of the tasks' `cost` in any window. */
  cost: number;
}

/**
 * Options of `limiter`.
 *
 * @example
 * ```ts
 * import { limiter, type LimiterOptions } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const quota: LimiterOptions = {
 *   rate: [{ count: 60, per: 60_000 }, { cost: 40_000, per: 60_000 }],
 * };
 * using model = limiter(quota);
 * assertEquals(await model.run(() => "reply", { cost: 1_200 }), "reply");
 * ```
 */
export interface LimiterOptions {
  /** Most tasks running at once. Default: `Infinity`. */
  limit?: number | undefined;
  /** A rate, or a list of rates that all hold. Default: none. */
  rate?: Rate | CostRate | readonly (Rate | CostRate)[] | undefined;
  /** Most tasks waiting; one more gets a `RangeError`. Default: `Infinity`. */
  maxPending?: number | undefined;
}

/** Checked options, with every default filled in. */
export interface Bounds {
  limit: number;
  quotas: Quota[];
  maxPending: number;
  /** The greatest cost that can ever fit. */
  maxCost: number;
}

const ACTION = "call limiter()";

export function readBounds(options: LimiterOptions = {}): Bounds {
  checkOptions(ACTION, options, LIMITER, "refuse");
  const { limit = Infinity, rate = [], maxPending = Infinity } = options;
  checkBound(ACTION, "limit", limit);
  checkBound(ACTION, "maxPending", maxPending, 0);
  const quotas = (Array.isArray(rate) ? [...rate] : [rate]).flatMap(readRate);
  const costs = quotas.map(({ byCost, capacity }) =>
    byCost ? capacity : Infinity
  );
  return { limit, quotas, maxPending, maxCost: Math.min(...costs) };
}

function readRate(rate: Partial<Rate & CostRate>): Quota | [] {
  const byCost = rate?.cost !== undefined;
  if (
    !isObject(rate) || Array.isArray(rate) ||
    (byCost && rate.count !== undefined)
  ) {
    refuse(
      ACTION,
      "rate",
      "{ count, per }, { cost, per } or a list of them",
      rate,
    );
  }
  checkOptions(ACTION, rate, byCost ? COST_RATE : RATE, "refuse");
  return readQuota(ACTION, rate, byCost) ?? [];
}
