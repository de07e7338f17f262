/**
 * Retries with exponential backoff, polling, rate limits, concurrency limits and
 * timeouts, all cancellable with an `AbortSignal`.
 *
 * @example
 * ```ts
 * import { map, retry, until } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * await until(({ attempt }) => attempt === 3, { wait: 5, duration: 5_000 });
 *
 * const lengths = await map(
 *   ["a", "bb"],
 *   (word, _index, { signal }) => retry(() => word.length, { signal }),
 *   { limit: 8 },
 * );
 * assertEquals(lengths, [1, 2]);
 * ```
 *
 * @module
 */

export type { ItemFunction } from "./internal/pool/job.ts";
export * from "./circuit_breaker.ts";
export * from "./defer.ts";
export * from "./fetch.ts";
export * from "./limiter.ts";
export * from "./loop.ts";
export * from "./map.ts";
export * from "./map_iterable.ts";
export * from "./observe.ts";
export * from "./parallel.ts";
export * from "./retry.ts";
export * from "./retry_after.ts";
export * from "./retry_budget.ts";
export * from "./search.ts";
export * from "./sleep.ts";
export * from "./timeout.ts";
export * from "./try_then.ts";
export * from "./until.ts";
