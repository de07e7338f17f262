import { createCallbackJob, runCallbackJob } from "./job.ts";
import { SERIAL_CONFIG } from "./options.ts";
import type { DoneWithValues, Next } from "./types.ts";
import { checkFunction } from "../validation/check.ts";

/** The body or the predicate of a loop. */
export type Round<This = unknown> = (
  this: This,
  index: number,
  next: Next,
) => void;

/**
 * A loop that tests the predicate before each round, and runs `fcn` until the
 * predicate calls back with true.
 *
 * @param predicate Called as `predicate(roundsDone, next)`.
 * @param fcn Called as `fcn(index, next)`, from index 0.
 * @param done Receives the first error, or `null` and the values of the latest
 * round that had any, or no arguments if none had.
 * @param thisArg The `this` of `fcn`.
 * @returns Nothing: the outcome goes to `done`.
 * @throws `TypeError` if an argument is invalid.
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
  runCallbackLoop(
    "call untilAsync()",
    "test",
    fcn,
    predicate,
    done,
    thisArg as This,
  );
}

/**
 * Like `untilAsync`, but runs `fcn` first, so the predicate counts from 1.
 *
 * @param fcn Called as `fcn(index, next)`, from index 0.
 * @param predicate Called as `predicate(roundsDone, next)`.
 * @param done Receives the first error, or `null` and the values of the latest
 * round that had any, or no arguments if none had.
 * @param thisArg The `this` of `fcn`.
 * @returns Nothing: the outcome goes to `done`.
 * @throws `TypeError` if an argument is invalid.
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
  runCallbackLoop(
    "call doUntilAsync()",
    "run",
    fcn,
    predicate,
    done,
    thisArg as This,
  );
}

/** Runs a loop as a pool of one, whose tasks call `fcn` and `predicate` in turn. */
function runCallbackLoop<This>(
  action: string,
  firstStep: "run" | "test",
  fcn: Round<This>,
  predicate: Round,
  done: DoneWithValues,
  thisArg: This,
): void {
  checkFunction(action, "fcn", fcn);
  checkFunction(action, "predicate", predicate);
  checkFunction(action, "done", done);
  let step = firstStep;
  let rounds = 0;
  let lastValues: unknown[] | undefined;
  const job = createCallbackJob(Infinity, SERIAL_CONFIG, (_, next) => {
    if (step === "test") predicate(rounds, next);
    else fcn.call(thisArg, rounds++, next);
  });
  runCallbackJob(job, {
    onValue(values) {
      if (step === "test" && values[0]) return true;
      if (step === "run" && values.length > 0) lastValues = values;
      step = step === "run" ? "test" : "run";
      return false;
    },
  }, (error) => {
    if (error) done(error);
    else if (lastValues) done(null, ...lastValues);
    else done();
  });
}
