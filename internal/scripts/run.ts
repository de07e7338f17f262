import { forEach } from "../../map.ts";
import type { ScriptResult } from "../../script_error.ts";
import { AttemptLoop } from "../attempts/attempt_loop.ts";
import { parseRetryConfig } from "../attempts/retry_config.ts";
import {
  type Abortable,
  subscribeToAbort,
  unsubscribeFromAbort,
} from "../core/abort.ts";
import { Commands } from "./command.ts";
import { type Guest, join, leave } from "../os/shutdown.ts";
import { checkRuntime, refuseIfMistake } from "./preflight.ts";
import type { Setup } from "./options.ts";
import { Output } from "./output_writer.ts";
import { ScriptProcess, type Stage } from "./script_process.ts";
import { findScripts, type Script } from "./script_file.ts";
import { Style } from "./terminal.ts";
import { explain, type Failed, Verdict } from "./run_outcome.ts";

export type Ending = "passed" | "failed" | "stopped";

/** Told what the command shows. */
export interface Onlooker {
  started(script: Script): void;
  /** `why` is how the last attempt went, as in "a.sh exited with code 7". */
  runsAgain(why: string, attempt: number): void;
  ended(script: Script, ending: Ending): void;
}

/** One call of `runScripts`: a pool of scripts, each of them retried. */
export class Batch implements Abortable, Guest {
  readonly #setup: Setup;
  readonly #onlooker: Onlooker | undefined;
  readonly #output: Output;
  readonly #verdict: Verdict;
  readonly #results: ScriptResult[] = [];

  constructor(setup: Setup, onlooker?: Onlooker) {
    this.#onlooker = onlooker;
    this.#setup = setup;
    this.#verdict = new Verdict(setup);
    const { ordered, maxBuffer } = setup;
    this.#output = new Output(ordered, maxBuffer, (error) => this.abort(error));
  }

  abort(reason: unknown): void {
    this.#verdict.interrupt(reason);
  }

  flushNow(): void {
    this.#output.flushNow();
  }

  async run(files: string[]): Promise<ScriptResult[]> {
    const setup = this.#setup;
    const { limit, signal, onProgress, ordered, label } = setup;
    checkRuntime();
    const scripts = findScripts(files, setup.command?.length === 0);
    const commands = new Commands(setup);
    for (const script of scripts) commands.check(script);
    const style = ordered || label ? new Style(files) : undefined;
    const stage = { setup, commands, output: this.#output, style };
    subscribeToAbort(signal, this);
    join(this);
    const total = scripts.length;
    await forEach(scripts, (script) => this.#runScript(script, stage), {
      limit,
      drain: true,
      signal: this.#verdict.stop,
      onProgress: onProgress && (({ done }) => this.#report(done, total)),
    }).catch((error) => this.abort(error));
    await this.#output.when(() => this.#output.flushed);
    unsubscribeFromAbort(signal, this);
    await leave(this);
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

  async #runScript(script: Script, stage: Stage): Promise<void> {
    const { setup, output } = stage;
    const signal = this.#verdict.stop;
    let latest: ScriptProcess | undefined;
    // An attempt that timed out has an error, and no result of its own.
    const lastFailed = (result: Failed | undefined, cause: unknown): Failed =>
      result?.result === latest!.result
        ? result
        : { result: latest!.result, failure: { cause } };
    const policy = parseRetryConfig<Failed, unknown>({
      attempts: setup.attempts,
      attemptTimeout: setup.attemptTimeout,
      signal,
      retryIf: () => false,
      onRetry: async ({ result, error, attempt }) => {
        // An attempt that timed out must be gone before the next one starts.
        await latest!.end();
        if (signal.aborted) return;
        const why = explain(lastFailed(result, error), setup);
        this.#onlooker?.runsAgain(`${script.file} ${why}`, attempt + 1);
      },
    });
    let ending: Ending = "stopped";
    this.#onlooker?.started(script);
    try {
      const failed = await new AttemptLoop<Failed | undefined>(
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
    await latest?.end().catch((error) => this.abort(error));
    this.#onlooker?.ended(script, ending);
    output.complete(script.index);
    // Keeps the place, or a stream of short scripts could outgrow the buffer.
    await output.when(() => output.hasRoom(script.index));
  }

  /** Gives nothing for a run that succeeded. */
  async #judge({ exited, result }: ScriptProcess): Promise<Failed | undefined> {
    try {
      await exited;
    } catch (cause) {
      refuseIfMistake(cause, this.#setup);
      return { result, failure: { cause } };
    }
    return result.code === 0 ? undefined : { result };
  }
}
