import type { AttemptConfig } from "./internal/attempts/config.ts";
import type { AttemptStrategy } from "./internal/attempts/strategy.ts";
import {
  type CircuitBreakerOptions,
  parseBreakerConfig,
} from "./internal/breaker/options.ts";
import { BreakerStateMachine } from "./internal/breaker/state_machine.ts";
import {
  CIRCUIT_KEY,
  type CircuitBreaker,
} from "./internal/core/breaker_types.ts";
import type { TaskContext } from "./internal/core/context.ts";
import { checkTaskFunction } from "./internal/validation/check.ts";
import { parseSignalOption } from "./internal/validation/signal_option.ts";
import { runAttempts } from "./internal/attempts/run_attempts.ts";

export type { CircuitBreaker, CircuitBreakerOptions };
export type { CircuitState } from "./internal/core/breaker_types.ts";
export { CircuitOpenError } from "./circuit_open_error.ts";

const RUN_ACTION = "call a breaker's run()";

const RUN_STRATEGY: AttemptStrategy<unknown> = {
  isObserved: true,
  giveUp: ({ lastFailure }) => ({ failure: lastFailure }),
};

/**
 * Creates a circuit breaker, which stops calls to a service that is down, so that
 * callers fail at once and the service can recover. Use it through `run`, or as
 * the `breaker` option of `retry`, `until` and `retryingFetch`, where it judges
 * each attempt.
 *
 * By default it opens once 10 of the last 20 outcomes are failures, and lets one
 * trial call through after 10 seconds. It sets no timer, and needs no disposal.
 *
 * @example
 * ```ts
 * import { circuitBreaker, CircuitOpenError, retry } from "@bide/async";
 * import { assertEquals, assertRejects } from "@std/assert";
 *
 * const payments = circuitBreaker({ failures: 2, cooldown: 5_000 });
 * let requests = 0;
 * const down = () => Promise.reject(new Error(`failure ${++requests}`));
 * await assertRejects(() => retry(down, { breaker: payments, wait: 1 }), CircuitOpenError);
 * await assertRejects(() => payments.run(down), CircuitOpenError);
 * assertEquals(requests, 2);
 * ```
 *
 * @param options When the breaker opens, and for how long.
 * @returns The breaker, which starts closed.
 * @throws `TypeError` or `RangeError` if an option is invalid or unknown.
 */
export function circuitBreaker(
  options: CircuitBreakerOptions = {},
): CircuitBreaker {
  const breakerConfig = parseBreakerConfig(options);
  const machine = new BreakerStateMachine(breakerConfig);
  const breaker = {
    run(fn: (context: TaskContext) => unknown, runOptions?: object) {
      try {
        checkTaskFunction(RUN_ACTION, "fn", fn);
        const signal = parseSignalOption(RUN_ACTION, runOptions);
        const config = signal ? { ...oneAttempt, signal } : oneAttempt;
        return runAttempts(fn, config, RUN_STRATEGY);
      } catch (error) {
        return Promise.reject(error);
      }
    },
    get state() {
      return machine.state;
    },
    reset: () => machine.reset(),
    [CIRCUIT_KEY]: () => machine,
  } as CircuitBreaker;
  const oneAttempt: AttemptConfig = {
    action: RUN_ACTION,
    attempts: 1,
    wait: 0,
    duration: Infinity,
    attemptTimeout: Infinity,
    retryIf: () => true,
    name: breakerConfig.name,
    breaker,
  };
  return breaker;
}
