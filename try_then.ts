import { checkFunction } from "./internal/validation/check.ts";
import { firstValue, PromiseJob } from "./internal/pool/job.ts";
import { type LoopOptions, parseLoopConfig } from "./internal/pool/options.ts";
import { counter } from "./internal/pool/source.ts";
import type { TaskContext } from "./internal/core/context.ts";

/**
 * Resolves with the result of `fn`, or if that fails, of `fallback`. An abort
 * does not trigger the fallback.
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
  fn: (this: This, context: TaskContext) => A,
  fallback: (this: This, error: unknown, context: TaskContext) => B,
  options?: LoopOptions<This, Awaited<A> | Awaited<B>>,
): Promise<Awaited<A> | Awaited<B>> {
  const action = "call tryThen()";
  checkFunction(action, "fn", fn);
  checkFunction(action, "fallback", fallback);
  const limits = parseLoopConfig(action, options);
  const errors: unknown[] = [];
  const steps = new PromiseJob(
    counter(2),
    limits,
    function (_, step, context) {
      return step === 0
        ? fn.call(this, context)
        : fallback.call(this, errors[0], context);
    },
  );
  const success = await firstValue(steps, errors);
  if (!success) throw errors[1];
  return success.value as Awaited<A> | Awaited<B>;
}
