/**
 * The error-first callback forms, which stand in for six
 * `@stdlib/utils-async-*` packages. Every bad argument throws `TypeError`;
 * `done` runs once, synchronously when the callbacks are; what your code throws
 * is not caught.
 *
 * @example
 * ```ts
 * import { mapFunAsync } from "@bide/async/callback";
 * import { assertEquals } from "@std/assert";
 *
 * mapFunAsync((i, next) => next(null, i + 1), 2, (error, results) => {
 *   assertEquals([error, results], [null, [1, 2]]);
 * });
 * ```
 *
 * @module
 */

export { anyByAsync, type Predicate } from "./internal/callback/any_by.ts";
export { type Indexed, mapFunAsync } from "./internal/callback/map_fun.ts";
export { type Functions, parallel } from "./internal/callback/parallel.ts";
export type {
  CallbackOptions,
  Done,
  DoneWithValues,
  Next,
} from "./internal/callback/plan.ts";
export {
  doUntilAsync,
  type Round,
  trythenAsync,
  untilAsync,
} from "./internal/callback/series.ts";
export type { Rate } from "./internal/core/rate.ts";
export type { LoopOptions, PoolOptions } from "./internal/pool/options.ts";
