import {
  checkBoolean,
  checkFunction,
  checkLimit,
  checkSignal,
} from "../validation/check.ts";
import { checkOptions } from "../validation/options.ts";
import type { Rate, RateConfig } from "../core/rate.ts";
import { parseRate, RATE_OPTIONS } from "../validation/rate.ts";
import { extendTable, type OptionTable } from "../validation/option_table.ts";

/**
 * Options of `loopUntil`, `doUntil` and `tryThen`. `map`, `parallel` and the
 * other concurrent functions take them too.
 *
 * @example
 * ```ts
 * import { type LoopOptions, tryThen } from "@bide/async";
 * import { assertRejects } from "@std/assert";
 *
 * const stopped: LoopOptions = { signal: AbortSignal.abort(new Error("stop")) };
 * await assertRejects(() => tryThen(() => 1, () => 2, stopped), Error, "stop");
 * ```
 */
export interface LoopOptions<This = unknown, Result = unknown> {
  /** The `this` of your functions. */
  thisArg?: This;
  /** Cancels the call: it rejects with the reason, and running tasks are aborted. */
  signal?: AbortSignal | undefined;
  /**
   * Cleans up each result that the caller will not receive, exactly once, even
   * after the call has settled. It is not awaited, and its error is reported as
   * uncaught.
   */
  onDiscard?: ((value: Result, index: number) => unknown) | undefined;
}

/**
 * Options of `parallel`, `map` and the other concurrent functions.
 *
 * @example
 * ```ts
 * import { map, type PoolOptions } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const options: PoolOptions = { limit: 4, rate: { count: 10, per: 1000 } };
 * assertEquals(await map([1, 2], (n) => -n, options), [-1, -2]);
 * ```
 */
export interface PoolOptions<This = unknown, Result = unknown>
  extends LoopOptions<This, Result> {
  /**
   * The concurrency limit: how many tasks may run at once.
   *
   * @default {Infinity}
   */
  limit?: number | undefined;
  /**
   * Runs the tasks one after another, as `limit: 1` does.
   *
   * @default {false}
   */
  series?: boolean | undefined;
  /** The rate limit: at most `count` starts in any `per` milliseconds. */
  rate?: Rate | undefined;
  /**
   * After a failure, an abort or an early answer, waits for the running tasks
   * before the call settles.
   *
   * @default {false}
   */
  drain?: boolean | undefined;
  /**
   * Called after each task, and not awaited. `total` is set when the input
   * has a size. If it throws, the call rejects with that error, which gets a
   * failed task's error as its `cause` if it has none and is not frozen.
   */
  onProgress?:
    | ((progress: { done: number; total: number | undefined }) => unknown)
    | undefined;
}

/** A type to which the options of every call can be assigned. */
export type AnyPoolOptions = PoolOptions<unknown, never>;

const USE_SIGNAL_ADVICE = "'signal', or the 'duration' of retry()";

const LOOP_OPTIONS: OptionTable<keyof LoopOptions> = {
  accepted: { thisArg: true, signal: true, onDiscard: true },
  advice: {
    duration: USE_SIGNAL_ADVICE,
    limit: "the 'limit' of map()",
    rate: "the 'rate' of map()",
    drain: "the 'drain' of map()",
    wait: "the 'wait' of retry()",
    attempts: "the 'attempts' of retry()",
  },
};

type NameWithoutDiscard = Exclude<keyof PoolOptions, "onDiscard">;

export const POOL_OPTIONS_WITHOUT_DISCARD: OptionTable<NameWithoutDiscard> = {
  accepted: {
    thisArg: true,
    signal: true,
    limit: true,
    series: true,
    rate: true,
    drain: true,
    onProgress: true,
  },
  advice: {
    duration: USE_SIGNAL_ADVICE,
    wait: "'rate'",
    intervalCap: "'rate'",
    poolLimit: "'limit'",
    maxConcurrent: "'limit'",
    limiter: "limiter.run(), or the 'limiter' of retry(), inside your function",
    stopOnError: "mapSettled() to go on after a failure",
    keepGoing: "mapSettled(), or the 'keepGoing' of runScripts()",
    backpressure: "the 'buffer' of mapIterable()",
    buffer: "the 'buffer' of mapIterable()",
    ordered: "the 'ordered' of mapIterable()",
    onDiscard: "the 'onDiscard' of map()",
    attempts: "the 'attempts' of retry()",
    attemptTimeout: "the 'attemptTimeout' of retry()",
    retryIf: "the 'retryIf' of retry()",
  },
};

export const POOL_OPTIONS: OptionTable<keyof PoolOptions> =
  /* @__PURE__ */ extendTable<keyof PoolOptions, NameWithoutDiscard>(
    POOL_OPTIONS_WITHOUT_DISCARD,
    { onDiscard: true },
  );

/** Checked options, with every default filled in. */
export interface PoolConfig {
  limit: number;
  rate: RateConfig | undefined;
  drain: boolean;
  onProgress: PoolOptions["onProgress"];
  onDiscard: PoolOptions["onDiscard"];
  thisArg: unknown;
  signal: AbortSignal | undefined;
}

export function parsePoolConfig(
  action: string,
  options: AnyPoolOptions = {},
  table: OptionTable = POOL_OPTIONS,
): PoolConfig {
  checkOptions(action, options, table);
  const { limit = Infinity, series = false, drain = false } = options;
  const { rate, onProgress, thisArg, signal } = options;
  const onDiscard = table.accepted.onDiscard
    ? options.onDiscard as PoolConfig["onDiscard"]
    : undefined;
  checkLimit(action, "limit", limit);
  checkBoolean(action, "series", series);
  checkBoolean(action, "drain", drain);
  if (onProgress !== undefined) checkFunction(action, "onProgress", onProgress);
  if (onDiscard !== undefined) checkFunction(action, "onDiscard", onDiscard);
  checkSignal(action, signal);
  return {
    limit: series ? 1 : limit,
    rate: rate === undefined ? undefined : parsePoolRate(action, rate),
    drain,
    onProgress,
    onDiscard,
    thisArg,
    signal,
  };
}

/** Checks the options of a loop or a fallback, which runs as a pool of one. */
export function parseLoopConfig(
  action: string,
  options: LoopOptions<unknown, never> = {},
): PoolConfig {
  checkOptions(action, options, LOOP_OPTIONS);
  const { thisArg, signal, onDiscard } = options;
  return parsePoolConfig(action, { limit: 1, thisArg, signal, onDiscard });
}

function parsePoolRate(action: string, rate: unknown): RateConfig {
  const config = parseRate(action, rate, "count");
  checkOptions(action, rate, RATE_OPTIONS);
  return config;
}
