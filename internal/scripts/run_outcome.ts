import { ScriptError, type ScriptResult } from "../../script_error.ts";
import { TimeoutError } from "../../timeout_error.ts";
import type { Failure } from "../core/outcome.ts";
import type { ScriptsConfig } from "./options.ts";

/** A script that failed for good. */
export interface ScriptFailure {
  result: ScriptResult;
  /** Why, where the exit status does not say. */
  failure?: Failure;
}

/**
 * Decides how a run of scripts ends. Whatever stops the run first is reported:
 * an interruption as itself, a script's failure as a `ScriptError`.
 */
export class RunOutcome {
  readonly #setup: ScriptsConfig;
  readonly #stop = new AbortController();
  #interruption: Failure | undefined;
  /** By index in the list. */
  readonly #failed: ScriptFailure[] = [];

  constructor(setup: ScriptsConfig) {
    this.#setup = setup;
  }

  /** Aborted once nothing more is to run. */
  get stop(): AbortSignal {
    return this.#stop.signal;
  }

  /** An abort, a mistake, a hook's error: anything but a script's failure. */
  interrupt(cause: unknown): void {
    if (!this.stop.aborted) this.#interruption = { cause };
    this.#stop.abort();
  }

  scriptFailed(index: number, failed: ScriptFailure): void {
    this.#failed[index] = failed;
    if (!this.#setup.keepGoing) this.#stop.abort();
  }

  /** Gives the results back, or throws. */
  pronounce(results: ScriptResult[]): ScriptResult[] {
    if (this.#interruption) throw this.#interruption.cause;
    const failed = this.#failed.flat();
    const [first] = failed;
    if (!first) return results;
    const lines = failed.map((one) =>
      `${one.result.file} ${describeFailure(one, this.#setup)}`
    );
    throw new ScriptError(
      lines.join("\n"),
      first.result,
      results,
      first.failure,
    );
  }
}

/** What happened to a script, as in "exited with code 7". */
export function describeFailure(
  { result: { code, signal }, failure }: ScriptFailure,
  setup: ScriptsConfig,
): string {
  if (failure?.cause instanceof TimeoutError) {
    return `timed out after ${setup.attemptTimeout}ms`;
  }
  if (failure) return `could not be run: ${(failure.cause as Error).message}`;
  return signal ? `was ended by ${signal}` : `exited with code ${code}`;
}
