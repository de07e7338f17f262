import {
  type DoneWithValues,
  type Next,
  ONE_AT_A_TIME,
  planCalls,
  runCalls,
} from "./plan.ts";
import { checkFunction } from "../validation/check.ts";

/** One round of a loop, or its test. */
export type Round<This = unknown> = (
  this: This,
  index: number,
  next: Next,
) => void;

/**
 * Runs `fcn` until the predicate reports true, testing first. `done` gets
 * `null` and the values of the latest round that had any, or no arguments.
 *
 * @example
 * ```ts
 * import { untilAsync } from "@bide/async/callback";
 * import { assertEquals } from "@std/assert";
 *
 * untilAsync(
 *   (i, next) => next(null, i === 3),
 *   (i, next) => next(null, i * 10),
 *   (error, last) => assertEquals([error, last], [null, 20]),
 * );
 * ```
 */
export function untilAsync<This = unknown>(
  predicate: Round,
  fcn: Round<This>,
  done: DoneWithValues,
  thisArg?: This,
): void {
  loop("call untilAsync()", true, fcn, predicate, done, thisArg as This);
}

/**
 * Like `untilAsync`, but runs `fcn` first, so the predicate counts from 1.
 *
 * @example
 * ```ts
 * import { doUntilAsync } from "@bide/async/callback";
 * import { assertEquals } from "@std/assert";
 *
 * doUntilAsync(
 *   (i, next) => next(null, `round ${i}`),
 *   (_i, next) => next(null, true),
 *   (error, last) => assertEquals([error, last], [null, "round 0"]),
 * );
 * ```
 */
export function doUntilAsync<This = unknown>(
  fcn: Round<This>,
  predicate: Round,
  done: DoneWithValues,
  thisArg?: This,
): void {
  loop("call doUntilAsync()", false, fcn, predicate, done, thisArg as This);
}

function loop<This>(
  action: string,
  testFirst: boolean,
  fcn: Round<This>,
  predicate: Round,
  done: DoneWithValues,
  thisArg: This,
): void {
  checkFunction(action, "fcn", fcn);
  checkFunction(action, "predicate", predicate);
  checkFunction(action, "done", done);
  let testing = testFirst;
  let rounds = 0;
  let latest: unknown[] | undefined;
  const steps = planCalls(Infinity, ONE_AT_A_TIME, (_, next) => {
    if (testing) predicate(rounds, next);
    else fcn.call(thisArg, rounds++, next);
  });
  runCalls(steps, {
    onValue(values) {
      if (testing && values[0]) return true;
      if (!testing && values.length > 0) latest = values;
      testing = !testing;
      return false;
    },
  }, (error) => {
    if (error) done(error);
    else if (latest) done(null, ...latest);
    else done();
  });
}

/**
 * Runs `x`, and if it fails, `y`. `y` is called as `y(next)` if it declares
 * exactly one parameter, else as `y(error, next)`.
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
  // What the first parameter holds depends on how many are declared.
  y: (errorOrNext: Error & Next, next: Next) => void,
  done: DoneWithValues,
): void {
  const action = "call trythenAsync()";
  checkFunction(action, "x", x);
  checkFunction(action, "y", y);
  checkFunction(action, "done", done);
  let outcome: Parameters<DoneWithValues> = [];
  const steps = planCalls(2, ONE_AT_A_TIME, (step, next) => {
    if (step === 0) return x(next);
    const args = y.length === 1 ? [next] : [...outcome, next];
    Reflect.apply(y, undefined, args);
  });
  runCalls(steps, {
    onValue(values) {
      outcome = [null, ...values];
      return true;
    },
    onError(error) {
      outcome = [error as Error];
    },
  }, () => done(...outcome));
}
