import { checkFunction } from "./internal/validation/check.ts";
import { PromiseJob } from "./internal/pool/job.ts";
import { runUntilSuccess } from "./internal/pool/run.ts";
import { type LoopOptions, parseLoopConfig } from "./internal/pool/options.ts";
import { createIndexSource } from "./internal/pool/source.ts";
import type { TaskContext } from "./internal/core/context.ts";
import type { ValueOrPromise } from "./internal/core/value_or_promise.ts";

/**
 * Runs `fn`, and if it fails, a fallback. An abort does not trigger the
 * fallback.
 *
 * @param fn Called as `fn({ signal })`. It may be async.
 * @param fallback Called as `fallback(error, { signal })`. It may be async.
 * @param options The signal, `thisArg` and `onDiscard`.
 * @returns The result of `fn`, or else of `fallback`.
 * @throws `TypeError` if an argument is invalid.
 * @throws The error of `fallback`, or the reason of an abort.
 *
 * @example
 * ```ts
 * import { tryThen } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const offline = () => Promise.reject(new Error("offline"));
 * assertEquals(await tryThen(offline, () => "cached"), "cached");
 * ```
 */
export async function tryThen<A, B, This = unknown>(
  fn: (
    this: This,
    context: TaskContext,
  ) => ValueOrPromise<A>,
  fallback: (
    this: This,
    error: unknown,
    context: TaskContext,
  ) => ValueOrPromise<B>,
  options?: LoopOptions<This, Awaited<A> | Awaited<B>>,
): Promise<Awaited<A> | Awaited<B>> {
  const action = "call tryThen()";
  checkFunction(action, "fn", fn);
  checkFunction(action, "fallback", fallback);
  const config = parseLoopConfig(action, options);
  const errors: unknown[] = [];
  const job = new PromiseJob(
    createIndexSource(2),
    config,
    function (_, step, context) {
      return step === 0
        ? fn.call(this, context)
        : fallback.call(this, errors[0], context);
    },
  );
  const success = await runUntilSuccess(job, errors);
  if (!success) throw errors[1];
  return success.value as Awaited<A> | Awaited<B>;
}
