import type { ScriptResult } from "../../script_error.ts";
import { AttemptLoop } from "../attempts/attempt_loop.ts";
import { parseRetryConfig } from "../attempts/retry_config.ts";
import type { Abortable } from "../core/abort.ts";
import { throwIfConfigError } from "./preflight.ts";
import { describeFailure, type ScriptFailure } from "./run_outcome.ts";
import type { ScriptFile } from "./script_file.ts";
import { type RunResources, ScriptProcess } from "./script_process.ts";

/** Is notified of the attempts of one script. */
interface AttemptListener {
  /** An attempt has started. Its result is filled in when its process exits. */
  onAttempt(result: ScriptResult): void;
  onRetry(reason: string, nextAttempt: number): void;
}

/** Runs one script until an attempt succeeds, or no attempts are left. */
export class ScriptAttempts implements Abortable {
  readonly #script: ScriptFile;
  readonly #resources: RunResources;
  readonly #listener: AttemptListener;
  readonly #loop: AttemptLoop<ScriptFailure | undefined>;
  #latestProcess: ScriptProcess | undefined;

  constructor(
    script: ScriptFile,
    resources: RunResources,
    listener: AttemptListener,
  ) {
    this.#script = script;
    this.#resources = resources;
    this.#listener = listener;
    const { config } = resources;
    const retryConfig = parseRetryConfig<ScriptFailure, unknown>({
      attempts: config.attempts,
      attemptTimeout: config.attemptTimeout,
      // A failed attempt returns its failure. What it throws ends the whole run.
      retryIf: () => false,
      onRetry: async ({ result, error, attempt }) => {
        // An attempt that timed out must be gone before the next one starts.
        await this.stopProcess();
        const reason = describeFailure(
          this.#lastFailure(result, error),
          config,
        );
        listener.onRetry(`${script.file} ${reason}`, attempt + 1);
      },
    });
    this.#loop = new AttemptLoop(() => this.#runAttempt(), retryConfig, {
      accepts: (failure) => !failure,
      giveUp: ({ lastResult, lastFailure }) => ({
        value: this.#lastFailure(lastResult, lastFailure?.cause),
      }),
    });
  }

  /** Resolves with the last attempt's failure, or with nothing on success. */
  start(): Promise<ScriptFailure | undefined> {
    return this.#loop.start();
  }

  abort(reason: unknown): void {
    this.#loop.abort(reason);
  }

  /** Stops the latest attempt if it still runs, and waits for its cleanup. */
  async stopProcess(): Promise<void> {
    await this.#latestProcess?.stop();
  }

  async #runAttempt(): Promise<ScriptFailure | undefined> {
    this.#latestProcess = new ScriptProcess(this.#script, this.#resources);
    const { exited, result } = this.#latestProcess;
    this.#listener.onAttempt(result);
    try {
      await exited;
    } catch (cause) {
      throwIfConfigError(cause, this.#resources.config);
      return { result, error: { cause } };
    }
    return result.code === 0 ? undefined : { result };
  }

  /**
   * An attempt that timed out has returned nothing, so `lastReturned` is absent
   * or belongs to an earlier attempt.
   */
  #lastFailure(
    lastReturned: ScriptFailure | undefined,
    timeoutError: unknown,
  ): ScriptFailure {
    const { result } = this.#latestProcess as ScriptProcess;
    if (lastReturned?.result === result) return lastReturned;
    return { result, error: { cause: timeoutError } };
  }
}
