import { isObject, throwInvalid } from "../validation/check.ts";
import {
  parsePoolConfig,
  type PoolConfig,
  type PoolOptions,
} from "../pool/options.ts";
import type { OptionTable } from "../validation/option_table.ts";

/**
 * Options of the callback forms that run tasks concurrently.
 *
 * @example
 * ```ts
 * import { type CallbackOptions, mapFunAsync } from "@bide/async/callback";
 * import { assertEquals } from "@std/assert";
 *
 * const serial: CallbackOptions = { series: true };
 * mapFunAsync((i, next) => next(null, i), 2, serial, (_error, results) => {
 *   assertEquals(results, [0, 1]);
 * });
 * ```
 */
export type CallbackOptions<This = unknown, Result = unknown> = PoolOptions<
  This,
  Result
>;

export const SERIAL_CONFIG: PoolConfig = /* @__PURE__ */ parsePoolConfig(
  "loop",
  { limit: 1 },
);

/**
 * Returns the checked options, followed by the other arguments. The first
 * argument is taken for options if there are more than `requiredCount`. An
 * option that is out of range is a `TypeError`, as in the stdlib packages.
 */
export function parseLeadingOptions<Rest extends unknown[]>(
  action: string,
  args: unknown[],
  requiredCount: Rest["length"],
  table?: OptionTable,
): [PoolConfig, ...Rest] {
  const [options, ...rest] = args.length > requiredCount ? args : [{}, ...args];
  if (!isObject(options)) throwInvalid(action, "options", "an object", options);
  try {
    return [parsePoolConfig(action, options, table), ...rest as Rest];
  } catch (error) {
    throw error instanceof RangeError ? new TypeError(error.message) : error;
  }
}
