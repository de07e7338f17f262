import {
  type AttemptConfig,
  checkBudget,
  checkLimiter,
  checkWait,
} from "../attempts/config.ts";
import type { RetryOptions } from "../core/attempt_types.ts";
import { circuitOf } from "../core/breaker_types.ts";
import {
  type Check,
  checkBoolean,
  checkFunction,
  checkLimit,
  checkMilliseconds,
  checkNonNegative,
  checkPriority,
  checkString,
  isCount,
  throwInvalid,
} from "../validation/check.ts";
import { acceptKeysOf, type OptionTable } from "../validation/option_table.ts";
import { checkOptions } from "../validation/options.ts";
import { backoffWait } from "../core/backoff_wait.ts";

/**
 * Options of `retryingFetch`. Times are milliseconds. The options that it shares
 * with `retry` mean the same, but the time limits end when the headers arrive.
 * Hooks get the response as `result`, or else the `error`.
 *
 * @example
 * ```ts
 * import { retryingFetch, type RetryingFetchOptions } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const options: RetryingFetchOptions = {
 *   attemptTimeout: 10_000,
 *   fetch: () => Promise.resolve(new Response("hello")),
 * };
 * const response = await retryingFetch(options)("https://example.com");
 * assertEquals(await response.text(), "hello");
 * ```
 */
export interface RetryingFetchOptions extends
  Pick<
    RetryOptions<Response>,
    | "wait"
    | "duration"
    | "attemptTimeout"
    | "onRetry"
    | "limiter"
    | "cost"
    | "priority"
    | "budget"
    | "breaker"
    | "name"
  > {
  /**
   * The maximum number of attempts, including the first.
   *
   * @default {3}
   */
  attempts?: number | undefined;
  /**
   * The methods that are safe to send twice, in any letter case. So is any request
   * with an `Idempotency-Key` header.
   *
   * @default {["GET", "HEAD", "OPTIONS", "PUT", "DELETE", "QUERY"]}
   */
  methods?: readonly string[] | undefined;
  /**
   * The statuses to retry.
   *
   * @default {[408, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524, 529]}
   */
  statuses?: readonly number[] | undefined;
  /**
   * The longest wait that a server may ask for. A response that asks for more is
   * returned at once, and pauses nothing.
   *
   * @default {60_000}
   */
  maxRetryAfter?: number | undefined;
  /**
   * Fails the body with `TimeoutError`, and closes the connection, once a read has
   * waited this long.
   *
   * @default {Infinity}
   */
  bodyTimeout?: number | undefined;
  /**
   * Keeps the limiter's slot until the body has ended, failed or been cancelled.
   * It needs a `bodyTimeout`, which then also fails a body that nobody reads.
   *
   * @default {false}
   */
  holdSlot?: boolean | undefined;
  /**
   * Sends each attempt, which has its own copy of the headers, so this is the
   * place to sign one.
   *
   * @default the global `fetch`, looked up at each call
   */
  // `CallableFunction` admits the `fetch` of a package that declares its own
  // `Request` and `Response`, and leaves an inline function its parameter types.
  fetch?:
    | ((
      input: string | Request,
      init: RequestInit & { headers: Headers },
    ) => Promise<Response>)
    | CallableFunction
    | undefined;
}

const FETCH_ACTION = "call retryingFetch()";

const checkBreaker: Check = (action, name, breaker) => {
  if (!circuitOf(breaker)) {
    throwInvalid(action, name, "a circuitBreaker()", breaker);
  }
};

const checkMethods: Check = (action, name, methods) => {
  if (isArrayOf(methods, (method) => typeof method === "string")) return;
  throwInvalid(action, name, "an array of strings", methods);
};

const checkStatuses: Check = (action, name, statuses) => {
  if (isArrayOf(statuses, isCount)) return;
  throwInvalid(action, name, "an array of integers", statuses);
};

const OPTION_CHECKS: Record<keyof RetryingFetchOptions, Check> = {
  attempts: checkLimit,
  wait: checkWait,
  duration: checkMilliseconds,
  attemptTimeout: checkMilliseconds,
  onRetry: checkFunction,
  limiter: checkLimiter,
  cost: checkNonNegative,
  priority: (action, _, priority) => checkPriority(action, priority),
  budget: checkBudget,
  breaker: checkBreaker,
  name: checkString,
  methods: checkMethods,
  statuses: checkStatuses,
  maxRetryAfter: checkMilliseconds,
  bodyTimeout: checkMilliseconds,
  holdSlot: checkBoolean,
  fetch: checkFunction,
};

const FETCH_OPTIONS: OptionTable = {
  accepted: /* @__PURE__ */ acceptKeysOf(OPTION_CHECKS),
  advice: { timeout: "'duration' or 'attemptTimeout'" },
};

const DEFAULTS = {
  action: FETCH_ACTION,
  attempts: 3,
  wait: backoffWait as AttemptConfig["wait"],
  duration: Infinity,
  attemptTimeout: Infinity,
  // The rules for requests decide instead of these two.
  retryIf: () => true,
  retryOnTimeout: true,
  methods: ["GET", "HEAD", "OPTIONS", "PUT", "DELETE", "QUERY"],
  statuses: [408, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524, 529],
  maxRetryAfter: 60_000,
  bodyTimeout: Infinity,
  holdSlot: false,
};

/** Validated options, with every default filled in, and `methods` in upper case. */
export type FetchConfig = AttemptConfig & typeof DEFAULTS & {
  fetch?: typeof fetch;
};

export function parseFetchConfig(options: RetryingFetchOptions): FetchConfig {
  // A URL or `headers` is a likely mistake here.
  hidingValue(() =>
    checkOptions(FETCH_ACTION, options, FETCH_OPTIONS, "refuse")
  );
  const config = { ...DEFAULTS };
  for (const [name, check] of Object.entries(OPTION_CHECKS)) {
    const value = options[name as keyof RetryingFetchOptions];
    if (value === undefined) continue;
    check(FETCH_ACTION, name, value);
    Object.assign(config, { [name]: value });
  }
  if (config.holdSlot && config.bodyTimeout === Infinity) {
    throwInvalid(
      FETCH_ACTION,
      "bodyTimeout",
      "finite with 'holdSlot'",
      options.bodyTimeout,
    );
  }
  config.methods = config.methods.map((method) => method.toUpperCase());
  config.statuses = [...config.statuses];
  return config;
}

/**
 * Runs checks on what may be a secret, and cuts the value from their message. A
 * `RangeError` keeps its value, which is a number.
 */
export function hidingValue<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    throw new TypeError(error.message.split(": received")[0]);
  }
}

function isArrayOf(
  value: unknown,
  isValid: (item: unknown) => boolean,
): boolean {
  return Array.isArray(value) && [...value].every(isValid);
}
