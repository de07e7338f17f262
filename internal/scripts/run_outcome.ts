import { ScriptError, type ScriptResult } from "../../script_error.ts";
import { TimeoutError } from "../../timeout_error.ts";
import type { Failure } from "../core/outcome.ts";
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
  #interruption: Failure | undefined;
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

  /** Records an abort, or any error other than a script's failure. */
  recordInterruption(cause: unknown): void {
    if (!this.isStopping) this.#interruption = { cause };
  }

  recordFailure(index: number, failure: ScriptFailure): void {
    this.#failures[index] = failure;
  }

  throwIfFailed(results: ScriptResult[]): void {
    if (this.#interruption) throw this.#interruption.cause;
    // `flat` drops the holes.
    const failures = this.#failures.flat();
    const [first] = failures;
    if (!first) return;
    const lines = failures.map((failure) =>
      `${failure.result.file} ${describeFailure(failure, this.#config)}`
    );
    throw new ScriptError(lines.join("\n"), first.result, results, first.error);
  }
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
