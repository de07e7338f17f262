import { type AttemptFunction, AttemptLoop } from "./attempt_loop.ts";
import type { AttemptStrategy } from "./strategy.ts";
import {
  checkFunction,
  checkMilliseconds,
  checkSignal,
} from "../validation/check.ts";
import { describe } from "../validation/describe.ts";
import { andThen, noop } from "../core/outcome.ts";
import { ON_JAVASCRIPTCORE, withCallSiteStack } from "../runtime/stack.ts";
import { warnOnce } from "../validation/warn.ts";
import type { AttemptContext, RetryOptions } from "../core/attempt_types.ts";
import { giveUp, parseRetryConfig, RETRY_ACTION } from "./retry_config.ts";

/**
 * Retries a function against an assertion. It is mutable and reusable, and
 * runs nothing until a terminal method is called or it is awaited.
 *
 * @example
 * ```ts
 * import { retry, type RetryBuilder } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * let count = 0;
 * const counter: RetryBuilder<number> = retry(() => ++count).withRetryDelay(1);
 * assertEquals(await counter.until((value) => assertEquals(value, 3)), 3);
 * ```
 */
export interface RetryBuilder<T> extends PromiseLike<T> {
  /** Sets the function to retry. */
  fn<Result>(
    fn: (context: AttemptContext) => Result,
  ): RetryBuilder<Awaited<Result>>;
  /**
   * Sets the least time to keep trying. It becomes a count up front, of
   * `ceil(timeout / max(delay, 1)) + 1` calls, and interrupts nothing.
   */
  withTimeout(ms: number): this;
  /** Sets the gap between calls. */
  withRetryDelay(ms: number): this;
  /** Sets a signal that stops the call. */
  withSignal(signal: AbortSignal | undefined): this;
  /** Sets a hard deadline, which interrupts an attempt with `TimeoutError`. */
  withDeadline(ms: number): this;
  /**
   * Resolves with the first value for which the assertion neither throws nor
   * returns `false`. Otherwise rejects with the last error itself.
   */
  until(assertion: (value: T) => unknown): Promise<T>;
  /** Resolves with the last value if every call passes the assertion. */
  ensure(assertion: (value: T) => unknown): Promise<T>;
  /** `until`, with a predicate. Default: the value itself must be truthy. */
  untilTruthy(predicate?: (value: T) => unknown): Promise<T>;
  /** `ensure`, with a predicate. Default: the value itself must be truthy. */
  ensureTruthy(predicate?: (value: T) => unknown): Promise<T>;
  /** Runs, as awaiting does, and handles a rejection. */
  catch<Caught = never>(
    onError?: ((error: unknown) => Caught | PromiseLike<Caught>) | null,
  ): Promise<T | Caught>;
  /** Runs, as awaiting does, and then calls `onSettled`. */
  finally(onSettled?: (() => void) | null): Promise<T>;
}

/** How the result of the user's check is read. */
interface Check {
  name: "assertion" | "predicate";
  passes(result: unknown): boolean;
}

const ASSERTION: Check = {
  name: "assertion",
  passes: (result) => result !== false,
};
const PREDICATE: Check = { name: "predicate", passes: Boolean };

export class RetryBuilderImpl<T> implements RetryBuilder<T> {
  #fn: AttemptFunction<unknown> | undefined;
  #timeout: number;
  #delay: number;
  #timingWasSet = false;
  #signal: AbortSignal | undefined;
  #deadline: number | undefined;
  /**
   * Where the user set this up, for stacks that the terminal's own would leave
   * without their line: it may be a tail call, or the `then` of an `await`.
   */
  #site = ON_JAVASCRIPTCORE ? new Error() : undefined;

  constructor(timeout: number, delay: number) {
    checkMilliseconds(RETRY_ACTION, "retry.defaultTimeout", timeout);
    checkMilliseconds(RETRY_ACTION, "retry.defaultRetryDelay", delay);
    this.#timeout = timeout;
    this.#delay = delay;
  }

  fn<Result>(
    fn: (context: AttemptContext) => Result,
  ): RetryBuilder<Awaited<Result>> {
    checkFunction(RETRY_ACTION, "fn", fn);
    this.#fn = fn;
    return this as unknown as RetryBuilder<Awaited<Result>>;
  }

  withTimeout(ms: number): this {
    checkMilliseconds(RETRY_ACTION, "withTimeout", ms);
    this.#timeout = ms;
    this.#timingWasSet = true;
    return this;
  }

  withRetryDelay(ms: number): this {
    checkMilliseconds(RETRY_ACTION, "withRetryDelay", ms);
    this.#delay = ms;
    this.#timingWasSet = true;
    return this;
  }

  withSignal(signal: AbortSignal | undefined): this {
    checkSignal(RETRY_ACTION, signal);
    this.#signal = signal;
    return this;
  }

  withDeadline(ms: number): this {
    checkMilliseconds(RETRY_ACTION, "withDeadline", ms);
    this.#deadline = ms;
    this.#site = new Error();
    return this;
  }

  until(assertion: (value: T) => unknown): Promise<T> {
    return this.#assert("once", ASSERTION, assertion);
  }

  ensure(assertion: (value: T) => unknown): Promise<T> {
    return this.#assert("always", ASSERTION, assertion);
  }

  untilTruthy(predicate: (value: T) => unknown = Boolean): Promise<T> {
    return this.#assert("once", PREDICATE, predicate);
  }

  ensureTruthy(predicate: (value: T) => unknown = Boolean): Promise<T> {
    return this.#assert("always", PREDICATE, predicate);
  }

  then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    const result = this.#timingWasSet
      ? this.until(noop)
      : this.#run({}, { giveUp: giveUpAt(this.#site) });
    return result.then(onValue, onError);
  }

  catch<Caught = never>(
    onError?: ((error: unknown) => Caught | PromiseLike<Caught>) | null,
  ): Promise<T | Caught> {
    return this.then(undefined, onError);
  }

  finally(onSettled?: (() => void) | null): Promise<T> {
    return this.then().finally(onSettled);
  }

  async #assert(
    mustPass: "once" | "always",
    check: Check,
    test: (value: T) => unknown,
  ): Promise<T> {
    checkFunction(RETRY_ACTION, check.name, test);
    const once = mustPass === "once";
    const sites = [new Error(), this.#site];
    const waits = this.#timeout === Infinity
      ? Infinity
      : Math.ceil(this.#timeout / Math.max(this.#delay, 1));
    const timing = { wait: this.#delay, attempts: waits + 1 };
    return await this.#run({ ...timing, retryIf: () => once }, {
      accepts: (value) =>
        andThen(test(value as T), (result) => {
          if (check.passes(result)) {
            if (!result && result !== undefined) warnOfFalsy(result, once);
            return once;
          }
          const text = `The ${check.name} returned ${describe(result)} for ${
            describe(value)
          }`;
          throw withCallSiteStack(new Error(text), ...sites);
        }),
      giveUp: (run, spent) =>
        !once && spent === "retries"
          ? { value: run.lastResult }
          : giveUpAt(...sites)(run, spent),
    });
  }

  async #run(
    options: RetryOptions,
    goal: AttemptStrategy<unknown>,
  ): Promise<T> {
    checkFunction(RETRY_ACTION, "fn", this.#fn);
    const policy = parseRetryConfig({
      ...options,
      signal: this.#signal,
      duration: this.#deadline,
    });
    return await new AttemptLoop(this.#fn!, policy, goal).start() as T;
  }
}

/** Gives up as `retry` does, but an error of our own names the user's lines. */
function giveUpAt(
  ...sites: (Error | undefined)[]
): AttemptStrategy<unknown>["giveUp"] {
  return (run, spent) => {
    const outcome = giveUp(run, spent);
    return outcome.ours
      ? {
        failure: {
          cause: withCallSiteStack(outcome.failure!.cause as Error, ...sites),
        },
      }
      : outcome;
  };
}

function warnOfFalsy(result: unknown, once: boolean): void {
  const terminal = once ? "untilTruthy" : "ensureTruthy";
  warnOnce(
    `An assertion returned ${
      describe(result)
    }, which passes: write ${terminal}() for that to fail`,
  );
}
