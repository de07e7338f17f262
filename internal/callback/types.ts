/**
 * The error-first callback that your function calls when it has finished.
 *
 * @example
 * ```ts
 * import { type Next, parallel } from "@bide/async/callback";
 * import { assertEquals } from "@std/assert";
 *
 * const one = (next: Next<number>) => next(null, 1);
 * parallel([one], (_error, results) => assertEquals(results, [1]));
 * ```
 */
export type Next<T = unknown> = (
  error?: unknown,
  value?: T,
  ...more: unknown[]
) => void;

/** A final callback, which receives an error or one result. */
export type Done<T> = (error: Error | null, result: T) => void;

/**
 * A final callback, which receives an error or any number of values. The type
 * is that of a method, so that a callback may declare narrower parameters than
 * `unknown`.
 */
export type DoneWithValues = {
  done(error?: Error | null, ...values: unknown[]): void;
}["done"];
