import { TimeoutErrorBase } from "./internal/runtime/error_bases.ts";

/**
 * The error for an expired time limit, such as a `timeout`, an `attemptTimeout`,
 * a builder's deadline, or the `duration` of `retry` or `defer`. Its `cause` is
 * the last failure, if there was one.
 *
 * @example
 * ```ts
 * import { retry, TimeoutError } from "@bide/async";
 * import { assertRejects } from "@std/assert";
 *
 * const hang = () => new Promise(() => {});
 * await assertRejects(() => retry(hang, { duration: 5 }), TimeoutError);
 * ```
 */
export class TimeoutError extends TimeoutErrorBase {}
