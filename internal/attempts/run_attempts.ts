import { circuitOf } from "../core/breaker_types.ts";
import { CancellableContext } from "../core/context.ts";
import { observer } from "../core/observer.ts";
import { type AttemptFunction, AttemptLoop } from "./attempt_loop.ts";
import type { AttemptConfig } from "./config.ts";
import type { AttemptStrategy } from "./strategy.ts";

/**
 * Runs an attempt loop, for a strategy that accepts any result. Most first
 * attempts succeed, so when nothing can delay, interrupt or observe the first
 * one, the loop is constructed only after it has failed. That halves the cost.
 */
export function runAttempts<T>(
  fn: AttemptFunction<T>,
  config: AttemptConfig,
  strategy: AttemptStrategy<T>,
): Promise<T> {
  const { breaker } = config;
  const needsLoop = config.signal || config.limiter || config.budget ||
    config.duration !== Infinity || config.attemptTimeout !== Infinity ||
    observer || (breaker && breaker.state !== "closed");
  if (needsLoop) return new AttemptLoop(fn, config, strategy).start();

  const report = breaker && circuitOf(breaker)?.admit(false);
  const reportSuccess = report && ((result: T) => {
    report({ kind: "success" });
    return result;
  });
  const continueInLoop = (error: unknown) =>
    new AttemptLoop(fn, config, strategy).resume(error, report);
  try {
    const firstResult = fn(new CancellableContext(1));
    return Promise.resolve(firstResult).then(reportSuccess, continueInLoop);
  } catch (error) {
    return continueInLoop(error);
  }
}
