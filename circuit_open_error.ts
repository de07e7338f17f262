import { CircuitOpenErrorBase } from "./internal/runtime/error_bases.ts";

/**
 * The error of a call that an open circuit breaker has refused. In `retry`, its
 * `cause` is that call's own last failure, if there was one.
 *
 * @example
 * ```ts
 * import { circuitBreaker, CircuitOpenError } from "@bide/async";
 * import { assertEquals, assertRejects } from "@std/assert";
 *
 * const payments = circuitBreaker({ failures: 1, name: "payments" });
 * await payments.run(() => Promise.reject(new Error("down"))).catch(String);
 * const error = await assertRejects(() => payments.run(() => 1), CircuitOpenError);
 * assertEquals(error.breakerName, "payments");
 * ```
 */
export class CircuitOpenError extends CircuitOpenErrorBase {
  /** Identifies the error, even one from another copy of the package. */
  declare readonly code: "ERR_CIRCUIT_OPEN";
  /** The `name` option of the breaker. */
  declare readonly breakerName: string | undefined;
  /** The milliseconds until the next trial call, above 0. */
  declare readonly remainingMs: number;

  /**
   * Creates the error. Only a breaker calls this.
   *
   * @param breakerName The `name` option of the breaker.
   * @param remainingMs The milliseconds until the next trial call.
   * @internal
   */
  constructor(breakerName: string | undefined, remainingMs: number) {
    const label = breakerName ? ` ${JSON.stringify(breakerName)}` : "";
    super(
      `The circuit breaker${label} is open: the next trial is in ${remainingMs}ms`,
    );
    Object.assign(this, { code: "ERR_CIRCUIT_OPEN", breakerName, remainingMs });
  }
}
