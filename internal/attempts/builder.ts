import { type AttemptFunction, AttemptLoop } from "./attempt_loop.ts";
import type {
  AttemptProgress,
  AttemptStrategy,
  CallOutcome,
} from "./strategy.ts";
import {
  checkFunction,
  checkMilliseconds,
  checkSignal,
} from "../validation/check.ts";
import { describe } from "../validation/describe.ts";
import { andThen, noop } from "../core/outcome.ts";
import { ON_JAVASCRIPTCORE, withCallSiteStack } from "../runtime/stack.ts";
import { warnOnce } from "../validation/warn.ts";
import type { RetryOptions } from "../core/attempt_types.ts";
import type { RetryBuilder } from "./builder_types.ts";
import { parseRetryConfig, RETRY_ACTION } from "./retry_config.ts";
import { RETRY_STRATEGY } from "./retry_strategy.ts";
import type { GiveUpReason } from "../core/endings.ts";

/** An assertion fails by returning `false`, and a predicate by any falsy value. */
type CheckKind = "assertion" | "predicate";

/** `until` needs one attempt to pass the check, and `ensure` needs them all. */
type CheckMode = "until" | "ensure";

export class RetryBuilderImpl<T> implements RetryBuilder<T> {
  #fn: AttemptFunction<unknown> | undefined;
  #timeoutMs: number;
  #retryDelayMs: number;
  #hasCustomTiming = false;
  #signal: AbortSignal | undefined;
  #deadlineMs: number | undefined;
  /**
   * The stack at which the user configured the builder. The stack of the method
   * that starts the call lacks the user's line if that method is a tail call on
   * JavaScriptCore, or is the `then` that `await` calls.
   */
  #callSite = ON_JAVASCRIPTCORE ? new Error() : undefined;

  constructor(timeout: number, delay: number) {
    checkMilliseconds(RETRY_ACTION, "retry.defaultTimeout", timeout);
    checkMilliseconds(RETRY_ACTION, "retry.defaultRetryDelay", delay);
    this.#timeoutMs = timeout;
    this.#retryDelayMs = delay;
  }

  /** Vue does not proxy a tagged object. A proxy would hide the private fields. */
  get [Symbol.toStringTag](): string {
    return "RetryBuilder";
  }

  fn<Result>(
    fn: AttemptFunction<unknown>,
  ): RetryBuilder<Awaited<Result>> {
    checkFunction(RETRY_ACTION, "fn", fn);
    this.#fn = fn;
    return this as unknown as RetryBuilder<Awaited<Result>>;
  }

  withTimeout(ms: number): this {
    checkMilliseconds(RETRY_ACTION, "withTimeout", ms);
    this.#timeoutMs = ms;
    this.#hasCustomTiming = true;
    return this;
  }

  withRetryDelay(ms: number): this {
    checkMilliseconds(RETRY_ACTION, "withRetryDelay", ms);
    this.#retryDelayMs = ms;
    this.#hasCustomTiming = true;
    return this;
  }

  withSignal(signal: AbortSignal | undefined): this {
    checkSignal(RETRY_ACTION, signal);
    this.#signal = signal;
    return this;
  }

  withDeadline(ms: number): this {
    checkMilliseconds(RETRY_ACTION, "withDeadline", ms);
    this.#deadlineMs = ms;
    this.#callSite = new Error();
    return this;
  }

  until(assertion: (value: T) => unknown): Promise<T> {
    return this.#runWithCheck("until", "assertion", assertion);
  }

  ensure(assertion: (value: T) => unknown): Promise<T> {
    return this.#runWithCheck("ensure", "assertion", assertion);
  }

  untilTruthy<Narrowed>(
    predicate: (value: T) => unknown = Boolean,
  ): Promise<Narrowed> {
    return this.#runWithCheck("until", "predicate", predicate);
  }

  ensureTruthy<Narrowed>(
    predicate: (value: T) => unknown = Boolean,
  ): Promise<Narrowed> {
    return this.#runWithCheck("ensure", "predicate", predicate);
  }

  then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    const callSites = [this.#callSite];
    const result = this.#hasCustomTiming ? this.until(noop) : this.#run({}, {
      giveUp: (progress, reason) =>
        giveUpWithStack(progress, reason, callSites),
    });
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

  async #runWithCheck<Narrowed>(
    mode: CheckMode,
    kind: CheckKind,
    check: (value: T) => unknown,
  ): Promise<Narrowed> {
    checkFunction(RETRY_ACTION, kind, check);
    const stopsAtFirstPass = mode === "until";
    const callSites = [new Error(), this.#callSite];
    const retryCount = this.#timeoutMs === Infinity
      ? Infinity
      : Math.ceil(this.#timeoutMs / Math.max(this.#retryDelayMs, 1));
    const options = {
      wait: this.#retryDelayMs,
      attempts: retryCount + 1,
      retryIf: () => stopsAtFirstPass,
    };
    const lastDueMs = retryCount * Math.max(Math.ceil(this.#retryDelayMs), 1);
    let hasPassed = false;
    return await this.#run(options, {
      accepts: (value) =>
        andThen(check(value as T), (result) => {
          const hasFailed = kind === "assertion" ? result === false : !result;
          if (hasFailed) {
            const error = new Error(
              `The ${kind} returned ${describe(result)} for ${describe(value)}`,
            );
            throw withCallSiteStack(error, ...callSites);
          }
          if (!result && result !== undefined) warnOfFalsyPass(result, mode);
          hasPassed = true;
          return stopsAtFirstPass;
        }),
      giveUp(progress, reason) {
        if (mode === "ensure" && reason === "exhausted") {
          return { kind: "success", value: progress.lastResult };
        }
        const detail = hasPassed ? describePassedChecks(lastDueMs) : "";
        return giveUpWithStack(progress, reason, callSites, detail);
      },
    });
  }

  async #run<Value = T>(
    options: RetryOptions,
    strategy: AttemptStrategy<unknown>,
  ): Promise<Value> {
    checkFunction(RETRY_ACTION, "fn", this.#fn);
    const fn = this.#fn as AttemptFunction<unknown>;
    const config = parseRetryConfig({
      ...options,
      signal: this.#signal,
      duration: this.#deadlineMs,
    });
    return await new AttemptLoop(fn, config, { ...strategy, isObserved: true })
      .start() as Value;
  }
}

/** Gives up as `retry` does, but adds `detail` and the call sites to a timeout. */
function giveUpWithStack(
  progress: AttemptProgress<unknown>,
  reason: GiveUpReason,
  callSites: (Error | undefined)[],
  detail = "",
): CallOutcome<unknown> {
  const { failure } = RETRY_STRATEGY.giveUp(progress, reason);
  if (!failure?.isLibraryError) return { failure };
  const error = failure.cause as Error;
  error.message += detail;
  return { failure: { cause: withCallSiteStack(error, ...callSites) } };
}

function describePassedChecks(lastDueMs: number): string {
  const last = lastDueMs === Infinity
    ? "there is no last one"
    : `the last was due at ${lastDueMs}ms or later`;
  return `; every check so far passed, but ${last}`;
}

function warnOfFalsyPass(result: unknown, mode: CheckMode): void {
  warnOnce(
    `An assertion returned ${
      describe(result)
    }, which passes: write ${mode}Truthy() for that to fail`,
  );
}
