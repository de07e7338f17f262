import { forEach } from "../../map.ts";
import type { ScriptResult } from "../../script_error.ts";
import { AttemptLoop } from "../attempts/attempt_loop.ts";
import { parseRetryConfig } from "../attempts/retry_config.ts";
import {
  type Abortable,
  subscribeToAbort,
  unsubscribeFromAbort,
} from "../core/abort.ts";
import { CommandResolver } from "./command.ts";
import {
  addShutdownListener,
  removeShutdownListener,
  type ShutdownListener,
} from "../os/shutdown.ts";
import { checkRuntime, throwIfConfigError } from "./preflight.ts";
import type { ScriptsConfig } from "./options.ts";
import { OutputWriter } from "./output_writer.ts";
import { type RunResources, ScriptProcess } from "./script_process.ts";
import { resolveScripts, type ScriptFile } from "./script_file.ts";
import { OutputStyle } from "./terminal.ts";
import {
  describeFailure,
  RunOutcome,
  type ScriptFailure,
} from "./run_outcome.ts";

export type ScriptStatus = "passed" | "failed" | "stopped";

/** Told what the command shows. */
export interface RunObserver {
  onScriptStart(script: ScriptFile): void;
  /** `why` is how the last attempt went, as in "a.sh exited with code 7". */
  onScriptRetry(why: string, attempt: number): void;
  onScriptEnd(script: ScriptFile, ending: ScriptStatus): void;
}

/** One call of `runScripts`: a pool of scripts, each of them retried. */
export class ScriptRun implements Abortable, ShutdownListener {
  readonly #setup: ScriptsConfig;
  readonly #onlooker: RunObserver | undefined;
  readonly #output: OutputWriter;
  readonly #verdict: RunOutcome;
  readonly #results: ScriptResult[] = [];

  constructor(setup: ScriptsConfig, onlooker?: RunObserver) {
    this.#onlooker = onlooker;
    this.#setup = setup;
    this.#verdict = new RunOutcome(setup);
    const { ordered, maxBuffer } = setup;
    this.#output = new OutputWriter(
      ordered,
      maxBuffer,
      (error) => this.abort(error),
    );
  }

  abort(reason: unknown): void {
    this.#verdict.interrupt(reason);
  }

  flushSync(): void {
    this.#output.flushSync();
  }

  async run(files: string[]): Promise<ScriptResult[]> {
    const setup = this.#setup;
    const { limit, signal, onProgress, ordered, label } = setup;
    checkRuntime();
    const scripts = resolveScripts(files, setup.command?.length === 0);
    const commands = new CommandResolver(setup);
    for (const script of scripts) commands.checkRunnable(script);
    const style = ordered || label ? new OutputStyle(files) : undefined;
    const stage = { setup, commands, output: this.#output, style };
    subscribeToAbort(signal, this);
    addShutdownListener(this);
    const total = scripts.length;
    await forEach(scripts, (script) => this.#runScript(script, stage), {
      limit,
      drain: true,
      signal: this.#verdict.stop,
      onProgress: onProgress && (({ done }) => this.#report(done, total)),
    }).catch((error) => this.abort(error));
    await this.#output.waitUntil(() => this.#output.isFlushed);
    unsubscribeFromAbort(signal, this);
    await removeShutdownListener(this);
    return this.#verdict.pronounce(this.#results);
  }

  async #report(done: number, total: number): Promise<void> {
    const { onProgress } = this.#setup;
    try {
      await onProgress!({ done, total });
    } catch (error) {
      this.abort(error);
    }
  }

  async #runScript(script: ScriptFile, stage: RunResources): Promise<void> {
    const { setup, output } = stage;
    const signal = this.#verdict.stop;
    let latest: ScriptProcess | undefined;
    // An attempt that timed out has an error, and no result of its own.
    const lastFailed = (
      result: ScriptFailure | undefined,
      cause: unknown,
    ): ScriptFailure =>
      result?.result === latest!.result
        ? result
        : { result: latest!.result, failure: { cause } };
    const policy = parseRetryConfig<ScriptFailure, unknown>({
      attempts: setup.attempts,
      attemptTimeout: setup.attemptTimeout,
      signal,
      retryIf: () => false,
      onRetry: async ({ result, error, attempt }) => {
        // An attempt that timed out must be gone before the next one starts.
        await latest!.stop();
        if (signal.aborted) return;
        const why = describeFailure(lastFailed(result, error), setup);
        this.#onlooker?.onScriptRetry(`${script.file} ${why}`, attempt + 1);
      },
    });
    let ending: ScriptStatus = "stopped";
    this.#onlooker?.onScriptStart(script);
    try {
      const failed = await new AttemptLoop<ScriptFailure | undefined>(
        () => {
          latest = new ScriptProcess(script, stage);
          this.#results[script.index] = latest.result;
          return this.#judge(latest);
        },
        policy,
        {
          accepts: (failed) => !failed,
          giveUp: ({ lastResult, lastFailure }) => ({
            value: lastFailed(lastResult, lastFailure?.cause),
          }),
        },
      ).start();
      if (!failed) ending = "passed";
      // Now, not after the clean-up below, so that nothing new starts meanwhile.
      if (failed && !signal.aborted) {
        ending = "failed";
        this.#verdict.scriptFailed(script.index, failed);
      }
    } catch (error) {
      if (!signal.aborted) this.abort(error);
    }
    await latest?.stop().catch((error) => this.abort(error));
    this.#onlooker?.onScriptEnd(script, ending);
    output.markComplete(script.index);
    // Keeps the place, or a stream of short scripts could outgrow the buffer.
    await output.waitUntil(() => output.hasCapacity(script.index));
  }

  /** Gives nothing for a run that succeeded. */
  async #judge(
    { exited, result }: ScriptProcess,
  ): Promise<ScriptFailure | undefined> {
    try {
      await exited;
    } catch (cause) {
      throwIfConfigError(cause, this.#setup);
      return { result, failure: { cause } };
    }
    return result.code === 0 ? undefined : { result };
  }
}
