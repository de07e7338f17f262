import { createCallbackJob, runCallbackJob } from "./job.ts";
import { SERIAL_CONFIG } from "./options.ts";
import type { DoneWithValues, Next } from "./types.ts";
import { checkFunction } from "../validation/check.ts";

/**
 * Runs `x`, and if it fails, the fallback `y`.
 *
 * @param x Called as `x(next)`.
 * @param y Called as `y(next)` if it declares exactly one parameter, and
 * otherwise as `y(error, next)`.
 * @param done Receives `null` and the values of `x` or `y`, or the error of `y`.
 * @returns Nothing: the outcome goes to `done`.
 * @throws `TypeError` if an argument is invalid.
 *
 * @example
 * ```ts
 * import { trythenAsync } from "@bide/async/callback";
 * import { assertEquals } from "@std/assert";
 *
 * trythenAsync(
 *   (next) => next(new Error("offline")),
 *   (error, next) => next(null, `cached, as ${error.message}`),
 *   (_error, result) => assertEquals(result, "cached, as offline"),
 * );
 * ```
 */
export function trythenAsync(
  x: (next: Next) => void,
  // The first argument depends on how many parameters `y` declares.
  y: (errorOrNext: Error & Next, next: Next) => void,
  done: DoneWithValues,
): void {
  const action = "call trythenAsync()";
  checkFunction(action, "x", x);
  checkFunction(action, "y", y);
  checkFunction(action, "done", done);
  let doneArgs: Parameters<DoneWithValues> = [];
  const job = createCallbackJob(2, SERIAL_CONFIG, (step, next) => {
    if (step === 0) return x(next);
    const args = y.length === 1 ? [next] : [...doneArgs, next];
    Reflect.apply(y, undefined, args);
  });
  runCallbackJob(job, {
    onValue(values) {
      doneArgs = [null, ...values];
      return true;
    },
    onError(error) {
      doneArgs = [error as Error];
    },
  }, () => done(...doneArgs));
}
