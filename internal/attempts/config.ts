import type { FailedAttempt, RetryOptions } from "../core/attempt_types.ts";
import { andThen } from "../core/outcome.ts";
import {
  type Check,
  checkBoolean,
  checkFunction,
  checkLimit,
  checkMilliseconds,
  checkNonNegative,
  checkPriority,
  checkSignal,
  checkString,
  isPriority,
  throwInvalid,
  throwInvalidNumber,
} from "../validation/check.ts";
import { tokenBucketOf } from "./token_bucket.ts";
import { acceptKeysOf, type OptionTable } from "../validation/option_table.ts";
import type { AnyLimiter } from "../core/limiter_types.ts";
import { warnOfIgnoredOption } from "../validation/options.ts";
import { circuitOf } from "../core/breaker_types.ts";

type AnyRetryOptions = RetryOptions<unknown>;

/**
 * Validated options, with every default filled in. `action` completes
 * "Cannot …" in the message for an invalid argument.
 */
export type ParsedAttemptOptions = ReturnType<typeof readAttemptOptions>;

/** What an attempt loop needs. An option that is left out is turned off. */
export type AttemptConfig =
  & Partial<ParsedAttemptOptions>
  & Pick<
    ParsedAttemptOptions,
    "action" | "wait" | "attempts" | "duration" | "attemptTimeout" | "retryIf"
  >;

/**
 * The table of the options that `retry` and `until` share. Each row reads an
 * option and checks it, then falls back on the calling function's default, and
 * then on the common one.
 *
 * The rows are code because a loop over their names would be several times
 * slower, and a loop over the given keys would miss getters and proxies.
 */
export function readAttemptOptions(
  action: string,
  given: AnyRetryOptions,
  base: AnyRetryOptions,
) {
  const { retryOnTimeout, breaker, name } = given;
  return {
    action,
    wait: read(action, "wait", given.wait, checkWait) ?? base.wait ?? 0,
    attempts: read(action, "attempts", given.attempts, checkLimit) ??
      base.attempts ?? Infinity,
    duration: read(action, "duration", given.duration, checkMilliseconds) ??
      base.duration ?? Infinity,
    overshoot: read(action, "overshoot", given.overshoot, checkBoolean) ??
      base.overshoot ?? false,
    attemptTimeout:
      read(action, "attemptTimeout", given.attemptTimeout, checkMilliseconds) ??
        base.attemptTimeout ?? Infinity,
    retryOnTimeout: readOrIgnore(
      action,
      "retryOnTimeout",
      retryOnTimeout,
      typeof retryOnTimeout === "boolean",
      "true or false",
    ) ?? base.retryOnTimeout ?? true,
    retryIf: read(action, "retryIf", given.retryIf, checkFunction) ??
      base.retryIf ?? never,
    onRetry: read(action, "onRetry", given.onRetry, checkFunction) ??
      base.onRetry,
    onDiscard: read(action, "onDiscard", given.onDiscard, checkFunction) ??
      base.onDiscard,
    drain: read(action, "drain", given.drain, checkBoolean) ?? base.drain ??
      false,
    limiter: read(action, "limiter", given.limiter, checkLimiter) ??
      base.limiter,
    cost: read(action, "cost", given.cost, checkNonNegative) ?? base.cost ?? 1,
    priority: readPriority(action, given, base) ?? base.priority,
    budget: read(action, "budget", given.budget, checkBudget) ?? base.budget,
    breaker: readOrIgnore(
      action,
      "breaker",
      breaker,
      breaker && circuitOf(breaker),
      "a circuitBreaker()",
    ) ?? base.breaker,
    // Many objects that are passed as options have some other kind of name.
    name: typeof name === "string" ? name : base.name,
    message: read(action, "message", given.message, checkString) ??
      base.message,
    unref: read(action, "unref", given.unref, checkBoolean) ?? base.unref ??
      false,
    signal: read(action, "signal", given.signal, checkSignalOption) ??
      base.signal,
  } satisfies Record<keyof AnyRetryOptions | "action", unknown>;
}

function read<V>(
  action: string,
  name: keyof AnyRetryOptions,
  value: V,
  check: Check,
): V {
  if (value !== undefined) check(action, name, value);
  return value;
}

function readOrIgnore<V>(
  action: string,
  name: keyof AnyRetryOptions,
  value: V,
  isValid: unknown,
  advice: string,
) {
  return isValid || value === undefined
    ? value
    : warnOfIgnoredOption(action, name, advice);
}

const never: NonNullable<AnyRetryOptions["retryIf"]> = () => false;

export const checkWait: Check = (action, name, wait) => {
  if (typeof wait !== "function") checkMilliseconds(action, name, wait);
};

export const checkLimiter: Check = (action, name, limiter) => {
  if (typeof (limiter as AnyLimiter | null)?.run === "function") return;
  const rule = "a limiter(), or an object with its run()";
  throwInvalid(action, name, rule, limiter);
};

export const checkBudget: Check = (action, name, budget) => {
  if (tokenBucketOf(budget)) return;
  throwInvalid(action, name, "made by retryBudget()", budget);
};

const checkSignalOption: Check = (action, _, signal) =>
  checkSignal(action, signal as AbortSignal);

/**
 * Without a limiter, an invalid `priority` is ignored: the same options may be
 * meant for `fetch`, whose `priority` is a string.
 */
function readPriority(
  action: string,
  given: AnyRetryOptions,
  base: AnyRetryOptions,
): number | undefined {
  const { priority } = given;
  if (priority === undefined) return undefined;
  if (given.limiter ?? base.limiter) checkPriority(action, priority);
  return isPriority(priority) ? priority : undefined;
}

function acceptedNames(): Record<keyof AnyRetryOptions, true> {
  const { action: _, ...options } = readAttemptOptions("", {}, {});
  return acceptKeysOf(options);
}

export const RETRY_OPTIONS: OptionTable<keyof AnyRetryOptions> = {
  accepted: /* @__PURE__ */ acceptedNames(),
  advice: {
    timeout: "'duration' or 'attemptTimeout'",
    retries: "'attempts', which counts the first call too",
    maxRetryTime: "'duration'",
    shouldRetry: "'retryIf'",
    isRetriable: "'retryIf'",
    onFailedAttempt: "'onRetry'",
    minTimeout: "the 'initial' of backoff()",
    maxTimeout: "the 'max' of backoff()",
    multiplier: "the 'factor' of backoff()",
    randomize: "the 'jitter' of backoff()",
    initial: "the 'initial' of backoff()",
    factor: "the 'factor' of backoff()",
    max: "the 'max' of backoff()",
    jitter: "the 'jitter' of backoff()",
    limit: "the 'limit' of map()",
    rate: "the 'rate' of limiter()",
    onError: "the 'onError' of until()",
  },
};

/**
 * Returns the wait after a failed attempt, rounded up to at least 1 ms, or
 * `false` to give up. It returns a promise only if the `wait` function does.
 */
export function computeWaitMs<T>(
  failed: FailedAttempt<T>,
  { wait, action }: AttemptConfig,
): number | false | Promise<number | false> {
  const result: unknown = typeof wait === "number" ? wait : wait(failed);
  return andThen(result, (ms) => {
    if (ms === false) return false;
    if (typeof ms !== "number" || Number.isNaN(ms)) {
      throwInvalidNumber(
        action,
        "wait",
        "a function that returns a number, or false to give up",
        ms,
      );
    }
    return Math.max(Math.ceil(ms), 1);
  });
}
