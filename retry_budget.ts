import type { RetryBudget } from "./internal/core/attempt_types.ts";
import {
  checkFunction,
  checkNonNegative,
} from "./internal/validation/check.ts";
import { checkOptions } from "./internal/validation/options.ts";
import { callHook } from "./internal/core/outcome.ts";
import {
  TOKEN_BUCKET_KEY,
  type TokenBucket,
} from "./internal/attempts/token_bucket.ts";
import type { OptionTable } from "./internal/validation/option_table.ts";

/**
 * Options of `retryBudget`.
 *
 * @example
 * ```ts
 * import { retry, retryBudget, type RetryBudgetOptions } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const oneInFive: RetryBudgetOptions = { ratio: 0.2 };
 * assertEquals(await retry(() => 1, { budget: retryBudget(oneInFive) }), 1);
 * ```
 */
export interface RetryBudgetOptions {
  /**
   * The number of retries that each call earns.
   *
   * @default {0.1}
   */
  ratio?: number | undefined;
  /**
   * The initial and the maximum number of saved retries.
   *
   * @default {10}
   */
  burst?: number | undefined;
  /** Called whenever a retry is denied. Its error is reported as uncaught. */
  onEmpty?: (() => unknown) | undefined;
}

const BUDGET_OPTIONS: OptionTable<keyof RetryBudgetOptions> = {
  accepted: { ratio: true, burst: true, onEmpty: true },
};

const RETRY_BUDGET_ACTION = "call retryBudget()";

/** Ten additions of 0.1 come to slightly less than 1, but must earn a token. */
const ROUNDING_TOLERANCE = 1e-12;

/**
 * Creates a retry budget: a token bucket that calls share, so that their retries
 * cannot multiply the load during an outage. A call that finds it empty gives
 * up, as if it had run out of attempts.
 *
 * @example
 * ```ts
 * import { retry, retryBudget } from "@bide/async";
 * import { assertEquals, assertRejects } from "@std/assert";
 *
 * const budget = retryBudget({ burst: 2 });
 * let requests = 0;
 * const down = () => Promise.reject(new Error(`failure ${++requests}`));
 * for (const _ of [1, 2]) await assertRejects(() => retry(down, { budget, wait: 1 }));
 * assertEquals(requests, 4);
 * ```
 *
 * @param options How fast retries are earned, and how many can be saved.
 * @returns A value for the `budget` option of `retry` and `until`.
 * @throws `TypeError` or `RangeError` if an option is invalid or unknown.
 */
export function retryBudget(options: RetryBudgetOptions = {}): RetryBudget {
  checkOptions(RETRY_BUDGET_ACTION, options, BUDGET_OPTIONS, "refuse");
  const { ratio = 0.1, burst = 10, onEmpty } = options;
  checkNonNegative(RETRY_BUDGET_ACTION, "ratio", ratio);
  checkNonNegative(RETRY_BUDGET_ACTION, "burst", burst);
  if (onEmpty !== undefined) {
    checkFunction(RETRY_BUDGET_ACTION, "onEmpty", onEmpty);
  }
  let balance = burst;
  const bucket: TokenBucket = {
    earn() {
      balance = Math.min(balance + ratio, burst);
    },
    spend() {
      const isEmpty = balance < 1 - ROUNDING_TOLERANCE;
      if (isEmpty) callHook(onEmpty);
      else balance--;
      return !isEmpty;
    },
    refund() {
      balance = Math.min(balance + 1, burst);
    },
  };
  return {
    [Symbol.toStringTag]: "RetryBudget",
    [TOKEN_BUCKET_KEY]: bucket,
  } as RetryBudget;
}
