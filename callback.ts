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

export { anyByAsync } from "./_callback_any_by.ts";
export { mapFunAsync } from "./_callback_map_fun.ts";
export { parallel } from "./_callback_parallel.ts";
export type { CallbackOptions, Next } from "./_callback_plan.ts";
export { doUntilAsync, trythenAsync, untilAsync } from "./_callback_series.ts";
