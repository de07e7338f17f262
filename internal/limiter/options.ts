import {
  checkFunction,
  checkLimit,
  checkMilliseconds,
  checkString,
  isObject,
  throwInvalid,
} from "../validation/check.ts";
import { checkOptions } from "../validation/options.ts";
import type { Rate, RateConfig } from "../core/rate.ts";
import { parseRate, RATE_OPTIONS } from "../validation/rate.ts";
import { extendTable, type OptionTable } from "../validation/option_table.ts";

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
  /**
   * The concurrency limit: how many tasks may run at once.
   *
   * @default {Infinity}
   */
  limit?: number | undefined;
  /**
   * A rate limit, or a list of them that all apply.
   *
   * @default none
   */
  rate?: Rate | CostRate | readonly (Rate | CostRate)[] | undefined;
  /**
   * How many tasks may wait. One more rejects with a `RangeError` whose `code`
   * is "ERR_QUEUE_FULL".
   *
   * @default {Infinity}
   */
  maxPending?: number | undefined;
  /**
   * A task that has waited for this many milliseconds rejects with a
   * `TimeoutError` whose `code` is "ERR_QUEUE_TIMEOUT". It never affects a task
   * that has started.
   *
   * @default {Infinity}
   */
  queueTimeout?: number | undefined;
  /**
   * Receives the error of each task that fails, before its slot is released, and
   * returns the milliseconds to pause for. `undefined`, `null` and `false` mean
   * no pause. Cap a wait that a server asks for, as it pauses every caller. Its
   * own error is reported as uncaught.
   */
  pauseFor?:
    | ((error: unknown) => number | false | null | undefined)
    | undefined;
  /** Names the limiter in the events of `observe`. */
  name?: string | undefined;
}

const USE_RATE_ADVICE = "'rate', as in { rate: { count, per } }";
// A cost has no effect unless some rate counts it.
export const USE_COST_ADVICE =
  "'cost', given to run(), and { rate: { cost, per } }";
const USE_REDIS_ADVICE = "the 'send' of redisLimiter()";
const USE_FROM_END_ADVICE = `{ from: "end" } in 'rate'`;

type UpdateOptionName = "limit" | "rate" | "maxPending";

export const UPDATE_OPTIONS: OptionTable<UpdateOptionName> = {
  accepted: { limit: true, rate: true, maxPending: true },
  advice: {
    wait: USE_RATE_ADVICE,
    count: USE_RATE_ADVICE,
    per: USE_RATE_ADVICE,
    intervalCap: "'rate'",
    minTime: USE_RATE_ADVICE,
    reservoir: USE_RATE_ADVICE,
    reservoirRefreshAmount: USE_RATE_ADVICE,
    reservoirRefreshInterval: USE_RATE_ADVICE,
    reservoirIncreaseAmount: USE_RATE_ADVICE,
    reservoirIncreaseInterval: USE_RATE_ADVICE,
    carryoverIntervalCount: USE_FROM_END_ADVICE,
    carryoverConcurrencyCount: USE_FROM_END_ADVICE,
    weight: USE_COST_ADVICE,
    datastore: USE_REDIS_ADVICE,
    connection: USE_REDIS_ADVICE,
    clientOptions: USE_REDIS_ADVICE,
    clusterNodes: USE_REDIS_ADVICE,
    Redis: USE_REDIS_ADVICE,
    autoStart: "pause(Infinity)",
    highWater: "'maxPending'",
    maxConcurrent: "'limit'",
    signal: "the 'signal' of run(), or cancel()",
  },
};

export const LIMITER_OPTIONS: OptionTable<keyof LimiterOptions> =
  /* @__PURE__ */ extendTable<keyof LimiterOptions, UpdateOptionName>(
    UPDATE_OPTIONS,
    { queueTimeout: true, pauseFor: true, name: true },
  );

const COST_RATE_OPTIONS: OptionTable<keyof CostRate> = {
  accepted: { cost: true, per: true, from: true },
};

/** Validated options of a limiter, with every default filled in. */
export interface LimiterConfig {
  limit: number;
  /** In the order given. */
  rates: RateConfig[];
  maxPending: number;
  queueTimeout: number;
  /** The highest task cost that every rate limit can admit. */
  maxCost: number;
  pauseFor: LimiterOptions["pauseFor"];
  name: string | undefined;
}

const DEFAULT_CONFIG: LimiterConfig = {
  limit: Infinity,
  rates: [],
  maxPending: Infinity,
  queueTimeout: Infinity,
  maxCost: Infinity,
  pauseFor: undefined,
  name: undefined,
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
  const { queueTimeout = previous.queueTimeout, name = previous.name } =
    options;
  if (name !== undefined) checkString(action, "name", name);
  checkMilliseconds(action, "queueTimeout", queueTimeout);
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
    queueTimeout,
    maxCost: Math.min(...costCapacities),
    pauseFor,
    name,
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
