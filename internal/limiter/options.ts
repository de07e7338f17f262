import {
  checkFunction,
  checkLimit,
  isObject,
  throwInvalid,
} from "../validation/check.ts";
import {
  COST_RATE_OPTIONS,
  type OptionTable,
  RATE_OPTIONS,
} from "../validation/option_tables.ts";
import { checkOptions } from "../validation/options.ts";
import type { Rate, RateConfig } from "../core/rate.ts";
import { parseRate } from "../validation/rate.ts";

/** A rate limit on the total cost of the tasks that start. */
export interface CostRate extends Omit<Rate, "count"> {
  /** The maximum sum of the tasks' `cost` in any sliding window. */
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
 * const limits: LimiterOptions = {
 *   rate: [{ count: 60, per: 60_000 }, { cost: 40_000, per: 60_000 }],
 * };
 * using model = limiter(limits);
 * assertEquals(await model.run(() => "reply", { cost: 1_200 }), "reply");
 * ```
 */
export interface LimiterOptions {
  /** The concurrency limit: how many tasks may run at once. Default: `Infinity`. */
  limit?: number | undefined;
  /** A rate limit, or a list of them that all apply. Default: none. */
  rate?: Rate | CostRate | readonly (Rate | CostRate)[] | undefined;
  /** How many tasks may wait. One more rejects with `RangeError`. Default: `Infinity`. */
  maxPending?: number | undefined;
  /**
   * Receives the error of each task that fails, before its slot is released, and
   * returns the milliseconds to pause for, if any. Cap a wait that a server asks
   * for, as it pauses every caller. Its own error is reported as uncaught.
   */
  pauseFor?: ((error: unknown) => number | undefined) | undefined;
}

/** Validated options of a limiter, with every default filled in. */
export interface LimiterConfig {
  limit: number;
  /** In the order given. */
  rates: RateConfig[];
  maxPending: number;
  /** The highest task cost that every rate limit can admit. */
  maxCost: number;
  pauseFor: LimiterOptions["pauseFor"];
}

const DEFAULT_CONFIG: LimiterConfig = {
  limit: Infinity,
  rates: [],
  maxPending: Infinity,
  maxCost: Infinity,
  pauseFor: undefined,
};

/** An option that is not given keeps its value in `previous`. */
export function parseLimiterConfig(
  action: string,
  options: LimiterOptions,
  table: OptionTable,
  previous: LimiterConfig = DEFAULT_CONFIG,
): LimiterConfig {
  if (typeof options === "number") {
    throwInvalid(
      action,
      "options",
      `an object, as in { limit: ${options} }`,
      options,
    );
  }
  checkOptions(action, options, table, "refuse");
  const { limit = previous.limit, maxPending = previous.maxPending } = options;
  const { rate, pauseFor = previous.pauseFor } = options;
  checkLimit(action, "limit", limit);
  checkLimit(action, "maxPending", maxPending, 0);
  if (pauseFor !== undefined) checkFunction(action, "pauseFor", pauseFor);
  const rates = rate === undefined
    ? previous.rates
    : (Array.isArray(rate) ? [...rate] : [rate]).map((item) =>
      parseLimiterRate(action, item)
    );
  const costCapacities = rates.map(({ byCost, capacity }) =>
    byCost ? capacity : Infinity
  );
  return {
    limit,
    rates,
    maxPending,
    maxCost: Math.min(...costCapacities),
    pauseFor,
  };
}

function parseLimiterRate(
  action: string,
  rate: Partial<Rate & CostRate>,
): RateConfig {
  const byCost = rate?.cost !== undefined;
  if (
    !isObject(rate) || Array.isArray(rate) ||
    (byCost && rate.count !== undefined)
  ) {
    const rule = "{ count, per }, { cost, per } or a list of them";
    throwInvalid(action, "rate", rule, rate);
  }
  checkOptions(
    action,
    rate,
    byCost ? COST_RATE_OPTIONS : RATE_OPTIONS,
    "refuse",
  );
  return parseRate(action, rate, byCost ? "cost" : "count");
}

export function costTooHighError(cost: number, maxCost: number): Error {
  return new RangeError(
    `Cannot run a task as 'cost' must be at most the rate's ${maxCost}: received ${cost}`,
  );
}

export function queueFullError(maxPending: number): Error {
  return new RangeError(
    `Cannot queue another task, as 'maxPending' is ${maxPending}`,
  );
}
