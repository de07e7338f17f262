import {
  checkFunction,
  checkPositive,
  throwInvalid,
  throwInvalidNumber,
} from "../validation/check.ts";
import { describe } from "../validation/describe.ts";
import { warnOnce } from "../validation/warn.ts";
import { LIMITER_OPTIONS, type LimiterOptions } from "../limiter/options.ts";
import { extendTable, type OptionTable } from "../validation/option_table.ts";

/**
 * Options of `redisLimiter`. Times are milliseconds.
 *
 * @example
 * ```ts
 * import type { RedisLimiterOptions } from "@bide/async/redis";
 *
 * interface Client {
 *   sendCommand(words: string[]): Promise<unknown>;
 * }
 *
 * const github = (client: Client): RedisLimiterOptions => ({
 *   send: (words) => client.sendCommand(words),
 *   key: "github",
 *   rate: { count: 40, per: 1_000, from: "end" },
 * });
 * ```
 */
export interface RedisLimiterOptions extends LimiterOptions {
  /**
   * Sends one command to Redis, and resolves with the reply. `key` is for
   * cluster clients that route by it.
   */
  send: (words: [string, ...string[]], key: string) => PromiseLike<unknown>;
  /** The limiter's name. Processes that use the same key share its limits. */
  key: string;
  /**
   * A running task loses its slot this long after its process last renewed it,
   * as when the process has died.
   *
   * @default {10_000}
   */
  lease?: number | undefined;
  /**
   * When Redis has not answered for this long, the waiting tasks reject with a
   * `TimeoutError` whose `code` is "ERR_REDIS_OUTAGE" and whose `cause` is the
   * last error.
   *
   * @default {10_000}
   */
  outage?: number | undefined;
  /**
   * Receives each problem that no task rejects with: a failed command, lost
   * data, or an expired lease.
   *
   * @default prints a warning
   */
  onError?: ((error: unknown) => unknown) | undefined;
}

export const REDIS_OPTIONS: OptionTable<keyof RedisLimiterOptions> =
  /* @__PURE__ */ extendTable<keyof RedisLimiterOptions, keyof LimiterOptions>(
    LIMITER_OPTIONS,
    { send: true, key: true, lease: true, outage: true, onError: true },
  );

/** The validated options that only `redisLimiter` has, and times derived from them. */
export interface RedisConfig {
  send: RedisLimiterOptions["send"];
  key: string;
  lease: number;
  outage: number;
  onError: (error: unknown) => unknown;
  renewalIntervalMs: number;
  /** Short enough to leave time for a retry within the lease and the outage. */
  replyTimeoutMs: number;
  retryDelayMs: number;
}

export function parseRedisConfig(
  action: string,
  options: RedisLimiterOptions,
): RedisConfig {
  const { send, key, lease = 10_000, outage = 10_000 } = options;
  const { onError = (error) => warnOfFailure(key, error) } = options;
  if (typeof send !== "function") {
    const rule = "a function such as (words) => client.sendCommand(words)";
    throwInvalid(action, "send", rule, send);
  }
  if (typeof key !== "string" || key === "") {
    throwInvalid(action, "key", 'the name of the quota, such as "github"', key);
  }
  const leaseRule = "a finite number of milliseconds, more than 0";
  checkPositive(action, "lease", leaseRule, lease);
  if (lease === Infinity) throwInvalidNumber(action, "lease", leaseRule, lease);
  checkPositive(action, "outage", "more than 0 milliseconds", outage);
  checkFunction(action, "onError", onError);
  const replyTimeoutMs = Math.ceil(Math.min(lease / 3, outage / 3, 5_000));
  return {
    send,
    key,
    lease,
    outage,
    onError,
    renewalIntervalMs: Math.min(lease / 3, 1_000),
    replyTimeoutMs,
    retryDelayMs: Math.min(replyTimeoutMs, 200),
  };
}

function warnOfFailure(key: string, error: unknown): void {
  warnOnce(`Redis failed for the quota ${describe(key)}: ${describe(error)}`);
}
