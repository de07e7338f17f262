/**
 * The error-first callback forms, which replace six `@stdlib/utils-async-*`
 * packages. Every invalid argument throws a `TypeError`. `done` is called once,
 * and synchronously if your functions call back synchronously. An error that
 * your code throws is not caught.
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
export type { CallbackOptions } from "./internal/callback/options.ts";
export type { Done, DoneWithValues, Next } from "./internal/callback/types.ts";
export { trythenAsync } from "./internal/callback/try_then.ts";
export {
  doUntilAsync,
  type Round,
  untilAsync,
} from "./internal/callback/loops.ts";
export type { Rate } from "./internal/core/rate.ts";
export type { LoopOptions, PoolOptions } from "./internal/pool/options.ts";
