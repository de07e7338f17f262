import {
  checkFunction,
  checkPositive,
  throwInvalid,
  throwInvalidNumber,
} from "../validation/check.ts";
import { describe } from "../validation/describe.ts";
import { warnOnce } from "../validation/warn.ts";
import type { LimiterOptions } from "../limiter/options.ts";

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
   * Sends one command, and resolves with the reply. `key` is for cluster clients
   * that route by it.
   */
  send: (words: [string, ...string[]], key: string) => PromiseLike<unknown>;
  /** Names the quota. */
  key: string;
  /** A process that has died loses its places after this long. Default: 10,000. */
  lease?: number | undefined;
  /**
   * With no answer from Redis for this long, the waiting tasks reject with a
   * `TimeoutError`, whose `cause` is the last error. Default: 10,000.
   */
  outage?: number | undefined;
  /** Gets a failure of Redis that no caller hears of. Default: a warning. */
  onError?: ((error: unknown) => unknown) | undefined;
}

/** Those that `limiter` lacks, checked, and what follows from them. */
export interface RedisConfig {
  send: RedisLimiterOptions["send"];
  key: string;
  lease: number;
  outage: number;
  onError: (error: unknown) => unknown;
  /** How often a process renews its places. */
  renewal: number;
  /** How long it waits for one answer, which leaves time to ask again. */
  patience: number;
}

export function parseRedisConfig(
  action: string,
  options: RedisLimiterOptions,
): RedisConfig {
  const { send, key, lease = 10_000, outage = 10_000 } = options;
  const { onError = (error) => warnOf(key, error) } = options;
  if (typeof send !== "function") {
    const rule = "a function such as (words) => client.sendCommand(words)";
    throwInvalid(action, "send", rule, send);
  }
  if (typeof key !== "string" || key === "") {
    throwInvalid(action, "key", 'the name of the quota, such as "github"', key);
  }
  const finite = "a finite number of milliseconds, more than 0";
  checkPositive(action, "lease", finite, lease);
  if (lease === Infinity) throwInvalidNumber(action, "lease", finite, lease);
  checkPositive(action, "outage", "more than 0 milliseconds", outage);
  checkFunction(action, "onError", onError);
  const renewal = Math.min(lease / 3, 1_000);
  const patience = Math.ceil(Math.min(lease / 3, outage / 3, 5_000));
  return { send, key, lease, outage, onError, renewal, patience };
}

function warnOf(key: string, error: unknown): void {
  warnOnce(`Redis failed for the quota ${describe(key)}: ${describe(error)}`);
}
