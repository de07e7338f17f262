import type { RetryBudget } from "./internal/core/attempt_types.ts";
import {
  checkFunction,
  checkNonNegative,
} from "./internal/validation/check.ts";
import { BUDGET_OPTIONS } from "./internal/validation/option_tables.ts";
import { checkOptions } from "./internal/validation/options.ts";
import { callHook } from "./internal/core/outcome.ts";
import {
  TOKEN_BUCKET_KEY,
  type TokenBucket,
} from "./internal/attempts/token_bucket.ts";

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
  /** Retries that each call earns. Default: 0.1. */
  ratio?: number | undefined;
  /** Retries at the start, and the most that can be saved up. Default: 10. */
  burst?: number | undefined;
  /** Called each time that it refuses a retry. Its error is reported as uncaught. */
  onEmpty?: (() => unknown) | undefined;
}

const ACTION = "call retryBudget()";

/** So that ten calls at 0.1 earn a whole token. */
const ROUNDING = 1e-12;

/**
 * Makes a `budget` for calls to share, which keeps their retries from
 * multiplying an outage. A call that finds it empty gives up, as if out of
 * attempts.
 *
 * @example
 * ```ts
 * import { retry, retryBudget } from "@bide/async";
 * import { assertEquals, assertRejects } from "@std/assert";
 *
 * const budget = retryBudget({ burst: 2 });
 * let requests = 0;
 * const down = () => Promise.reject(new Error(`refusal ${++requests}`));
 * for (const _ of [1, 2]) await assertRejects(() => retry(down, { budget, wait: 1 }));
 * assertEquals(requests, 4);
 * ```
 */
export function retryBudget(options: RetryBudgetOptions = {}): RetryBudget {
  checkOptions(ACTION, options, BUDGET_OPTIONS, "refuse");
  const { ratio = 0.1, burst = 10, onEmpty } = options;
  checkNonNegative(ACTION, "ratio", ratio);
  checkNonNegative(ACTION, "burst", burst);
  if (onEmpty !== undefined) checkFunction(ACTION, "onEmpty", onEmpty);
  let balance = burst;
  const tokens: TokenBucket = {
    earn() {
      balance = Math.min(balance + ratio, burst);
    },
    spend() {
      const isEmpty = balance < 1 - ROUNDING;
      if (isEmpty) callHook(onEmpty);
      else balance--;
      return !isEmpty;
    },
  };
  return {
    [Symbol.toStringTag]: "RetryBudget",
    [TOKEN_BUCKET_KEY]: tokens,
  } as RetryBudget;
}
