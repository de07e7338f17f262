import { addCauseIfMissing } from "../core/error_cause.ts";
import { ScriptError, type ScriptResult } from "../../script_error.ts";
import { TimeoutError } from "../../timeout_error.ts";
import type { Failure } from "../core/outcome.ts";
import { describe } from "../validation/describe.ts";
import type { ScriptsConfig } from "./options.ts";

/** A failed attempt of a script. */
export interface ScriptFailure {
  result: ScriptResult;
  /** The timeout or the spawn error, where the exit status is not the cause. */
  error?: Failure;
}

/**
 * Decides how a run of scripts ends. Whatever stops the run first is reported:
 * an interruption as its own error, and a script's failure as a `ScriptError`.
 */
export class RunOutcome {
  readonly #config: ScriptsConfig;
  #interruption: (Failure & { isHookError: boolean }) | undefined;
  /** A sparse array, indexed by the script's position in the list. */
  readonly #failures: ScriptFailure[] = [];

  constructor(config: ScriptsConfig) {
    this.#config = config;
  }

  /** Whether the running scripts must be stopped, and no more may start. */
  get isStopping(): boolean {
    if (this.#interruption) return true;
    return this.#failures.length > 0 && !this.#config.keepGoing;
  }

  /** Records an abort, or an error that comes from neither a script nor a hook. */
  recordInterruption(cause: unknown): void {
    if (!this.isStopping) this.#interruption = { cause, isHookError: false };
  }

  recordHookError(cause: unknown): void {
    if (!this.isStopping) this.#interruption = { cause, isHookError: true };
  }

  recordFailure(index: number, failure: ScriptFailure): void {
    this.#failures[index] = failure;
  }

  throwIfFailed(results: ScriptResult[]): void {
    const interruption = this.#interruption;
    const scriptError = this.#createScriptError(results);
    if (interruption?.isHookError && scriptError) {
      throw attachScriptError(interruption.cause, scriptError);
    }
    if (interruption) throw interruption.cause;
    if (scriptError) throw scriptError;
  }

  #createScriptError(results: ScriptResult[]): ScriptError | undefined {
    // `flat` drops the holes.
    const failures = this.#failures.flat();
    const [first] = failures;
    if (!first) return undefined;
    const lines = failures.map((failure) =>
      `${failure.result.file} ${describeFailure(failure, this.#config)}`
    );
    return new ScriptError(
      lines.join("\n"),
      first.result,
      results,
      first.error,
    );
  }
}

/**
 * With `keepGoing`, scripts may have failed before a hook throws, and the hook is
 * never told of that. The call's error must then carry both.
 */
function attachScriptError(
  hookError: unknown,
  scriptError: ScriptError,
): unknown {
  addCauseIfMissing(hookError, scriptError);
  if ((hookError as Error | undefined)?.cause === scriptError) return hookError;
  const message = `'onProgress' threw ${
    describe(hookError)
  } after a script had failed`;
  return new AggregateError([hookError, scriptError], message, {
    cause: scriptError,
  });
}

/** Describes what happened to a script, as in "exited with code 7". */
export function describeFailure(
  { result: { code, signal }, error }: ScriptFailure,
  config: ScriptsConfig,
): string {
  if (error?.cause instanceof TimeoutError) {
    return `timed out after ${config.attemptTimeout}ms`;
  }
  if (error) return `could not be run: ${(error.cause as Error).message}`;
  return signal ? `was ended by ${signal}` : `exited with code ${code}`;
}
