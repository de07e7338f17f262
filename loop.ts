import { checkFunction } from "./internal/validation/check.ts";
import { callHook } from "./internal/core/outcome.ts";
import { PromiseJob } from "./internal/pool/job.ts";
import { runJob } from "./internal/pool/run.ts";
import { type LoopOptions, parseLoopConfig } from "./internal/pool/options.ts";
import { createIndexSource } from "./internal/pool/source.ts";
import type { TaskContext } from "./internal/core/context.ts";
import type { ValueOrPromise } from "./internal/core/value_or_promise.ts";

/**
 * An async loop that tests the predicate before each round, and runs `fn` until
 * it is true. There is no delay between rounds: for polling, use `until`.
 *
 * @param predicate Called as `predicate(roundsDone, lastResult)`. It may be
 * async.
 * @param fn Called as `fn(index, { signal })`, from index 0. It may be async.
 * @param options The signal, `thisArg` and `onDiscard`.
 * @returns The last result of `fn`, or `undefined` if it never ran.
 * @throws `TypeError` if an argument is invalid.
 * @throws The error of `fn` or the predicate, or the reason of an abort.
 *
 * @example
 * ```ts
 * import { loopUntil } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(await loopUntil((rounds) => rounds === 3, (i) => i * 10), 20);
 * ```
 */
export function loopUntil<R, This = unknown>(
  predicate: (
    this: This,
    roundsDone: number,
    lastResult: Awaited<R> | undefined,
  ) => unknown,
  fn: (
    this: This,
    index: number,
    context: TaskContext,
  ) => ValueOrPromise<R>,
  options?: LoopOptions<This, Awaited<R>>,
): Promise<Awaited<R> | undefined> {
  return runLoop<R>("call loopUntil()", "test", fn, predicate, options);
}

/**
 * An async loop that tests the predicate after each round, and runs `fn` until
 * it is true. There is no delay between rounds: for polling, use `until`.
 *
 * @param fn Called as `fn(index, { signal })`, from index 0. It may be async.
 * @param predicate Called as `predicate(roundsDone, lastResult)`. It may be
 * async.
 * @param options The signal, `thisArg` and `onDiscard`.
 * @returns The last result of `fn`.
 * @throws `TypeError` if an argument is invalid.
 * @throws The error of `fn` or the predicate, or the reason of an abort.
 *
 * @example
 * ```ts
 * import { doUntil } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const pages = [{ more: true }, { more: false }, { more: true }];
 * const last = await doUntil((i) => pages[i], (_rounds, page) => !page?.more);
 * assertEquals(last, { more: false });
 * ```
 */
export function doUntil<R, This = unknown>(
  fn: (
    this: This,
    index: number,
    context: TaskContext,
  ) => ValueOrPromise<R>,
  predicate: (
    this: This,
    roundsDone: number,
    lastResult: Awaited<R>,
  ) => unknown,
  options?: LoopOptions<This, Awaited<R>>,
): Promise<Awaited<R>> {
  return runLoop<R>("call doUntil()", "run", fn, predicate, options);
}

/** Runs a loop as a pool of one, whose tasks call `fn` and `predicate` in turn. */
async function runLoop<R>(
  action: string,
  firstStep: "run" | "test",
  fn: (this: never, index: number, context: TaskContext) => unknown,
  predicate: (this: never, rounds: number, last: Awaited<R>) => unknown,
  options: LoopOptions<unknown, Awaited<R>> | undefined,
): Promise<Awaited<R>> {
  checkFunction(action, "fn", fn);
  checkFunction(action, "predicate", predicate);
  const config = parseLoopConfig(action, options);
  let step = firstStep;
  let rounds = 0;
  let lastResult = undefined as Awaited<R>;
  const discard = (result: unknown) =>
    callHook(config.onDiscard, result, rounds - 1);
  // A result is kept only while the predicate tests it.
  const discardTestedResult = () => {
    if (step === "test" && rounds > 0) discard(lastResult);
  };
  // A late value of the predicate is not a result, and needs no clean-up.
  const discardLateValue = (value: unknown) => {
    if (step === "run") discard(value);
  };
  const job = new PromiseJob(
    createIndexSource(Infinity),
    { ...config, onDiscard: discardLateValue },
    function (_item, _index, context) {
      return step === "test"
        ? predicate.call(this, rounds, lastResult)
        : fn.call(this, rounds++, context);
    },
  );
  await runJob(job, {
    onValue(value) {
      if (step === "run") lastResult = value as Awaited<R>;
      else if (value) return true;
      discardTestedResult();
      step = step === "run" ? "test" : "run";
      return false;
    },
  }).catch((error) => {
    discardTestedResult();
    throw error;
  });
  return lastResult;
}
