import { checkFunction } from "./internal/validation/check.ts";
import { callHook } from "./internal/core/outcome.ts";
import { PromiseJob, runJob } from "./internal/pool/job.ts";
import { type LoopOptions, parseLoopConfig } from "./internal/pool/options.ts";
import { counter } from "./internal/pool/source.ts";
import type { TaskContext } from "./internal/core/context.ts";

/**
 * Runs `fn` until the predicate holds, testing first. There is no pause between
 * rounds. Resolves with the last result, or `undefined` if `fn` never ran.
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
  fn: (this: This, index: number, context: TaskContext) => R,
  options?: LoopOptions<This, Awaited<R>>,
): Promise<Awaited<R> | undefined> {
  return loop("call loopUntil()", true, fn, predicate, options);
}

/**
 * Runs `fn` until the predicate holds, running first. There is no pause between
 * rounds. Resolves with the last result.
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
  fn: (this: This, index: number, context: TaskContext) => R,
  predicate: (
    this: This,
    roundsDone: number,
    lastResult: Awaited<R>,
  ) => unknown,
  options?: LoopOptions<This, Awaited<R>>,
): Promise<Awaited<R>> {
  return loop("call doUntil()", false, fn, predicate, options);
}

/** A pool of one, whose endless tasks take turns to test and to run. */
async function loop<R>(
  action: string,
  testFirst: boolean,
  fn: (this: never, index: number, context: TaskContext) => R,
  predicate: (this: never, rounds: number, last: Awaited<R>) => unknown,
  options: LoopOptions<unknown, Awaited<R>> | undefined,
): Promise<Awaited<R>> {
  checkFunction(action, "fn", fn);
  checkFunction(action, "predicate", predicate);
  const limits = parseLoopConfig(action, options);
  let testing = testFirst;
  let rounds = 0;
  let last = undefined as Awaited<R>;
  const drop = (result: unknown) =>
    callHook(limits.onDiscard, result, rounds - 1);
  // While a result is being tested, it is neither returned nor discarded.
  const dropLast = () => testing && rounds > 0 && drop(last);
  const steps = new PromiseJob(
    counter(Infinity),
    // A late verdict is no result.
    { ...limits, onDiscard: (late) => testing || drop(late) },
    function (_, _step, context) {
      return testing
        ? predicate.call(this, rounds, last)
        : fn.call(this, rounds++, context);
    },
  );
  await runJob(steps, {
    onValue(value) {
      if (!testing) last = value as Awaited<R>;
      else if (value) return true;
      dropLast();
      testing = !testing;
      return false;
    },
  }).catch((error) => {
    dropLast();
    throw error;
  });
  return last;
}
