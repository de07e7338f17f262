import { forEach } from "../../map.ts";
import type { ScriptResult } from "../../script_error.ts";
import { Attempts } from "../attempts/attempts.ts";
import { readRetryPolicy } from "../attempts/retry_policy.ts";
import { type Abortable, unwatch, watch } from "../core/abort.ts";
import { refuse } from "../core/check.ts";
import { type Guest, join, leave } from "./host.ts";
import { ACTION, type Setup } from "./options.ts";
import { Output } from "./output.ts";
import { type Script, ScriptProcess } from "./process.ts";
import { codeOf } from "./runtime.ts";
import { type Failed, Verdict } from "./verdict.ts";

/** One call of `runScripts`: a pool of scripts, each of them retried. */
export class Batch implements Abortable, Guest {
  readonly #setup: Setup;
  readonly #output: Output;
  readonly #verdict: Verdict;
  readonly #results: ScriptResult[] = [];

  constructor(setup: Setup) {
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

  async run(scripts: Script[]): Promise<ScriptResult[]> {
    const { limit, signal, onProgress } = this.#setup;
    watch(signal, this);
    join(this);
    const total = scripts.length;
    await forEach(
      scripts,
      (script, _, task) => this.#runScript(script, task.signal),
      {
        limit,
        drain: true,
        signal: this.#verdict.stop,
        onProgress: onProgress && (({ done }) => onProgress({ done, total })),
      },
    ).catch((error) => this.abort(error));
    await this.#output.when(() => this.#output.flushed);
    unwatch(signal, this);
    await leave(this);
    return this.#verdict.pronounce(this.#results);
  }

  async #runScript(script: Script, signal: AbortSignal): Promise<void> {
    const { attempts, attemptTimeout } = this.#setup;
    const output = this.#output;
    let latest: ScriptProcess | undefined;
    const policy = readRetryPolicy({
      attempts,
      attemptTimeout,
      signal,
      retryIf: () => false,
      // An attempt that timed out must be gone before the next one starts.
      onRetry: () => latest!.finished,
    });
    try {
      const failed = await new Attempts<Failed | undefined>(
        ({ signal }) => {
          const started = latest = new ScriptProcess(
            script,
            this.#setup,
            output,
          );
          this.#results[script.index] = started.result;
          signal.addEventListener("abort", () => started.stop());
          return this.#judge(started);
        },
        policy,
        {
          accepts: (failed) => !failed,
          giveUp: ({ lastResult, lastFailure: failure }) => {
            // An attempt that timed out has given no result of its own.
            const { result } = latest!;
            return {
              value: lastResult?.result === result
                ? lastResult
                : { result, failure: failure! },
            };
          },
        },
      ).start();
      // Now, not after the clean-up below, so that nothing new starts meanwhile.
      if (failed && !signal.aborted) {
        this.#verdict.scriptFailed(script.index, failed);
      }
    } catch (error) {
      if (!signal.aborted) this.abort(error);
    }
    await latest?.finished.catch((error) => this.abort(error));
    output.complete(script.index);
    // Keeps the place, or a stream of short scripts could outgrow the buffer.
    await output.when(() => output.hasRoom(script.index));
  }

  /** Gives nothing for a run that succeeded. */
  async #judge({ exited, result }: ScriptProcess): Promise<Failed | undefined> {
    try {
      await exited;
    } catch (cause) {
      this.#refuseIfMistake(cause);
      return { result, failure: { cause } };
    }
    return result.code === 0 ? undefined : { result };
  }

  /** Some reasons for not starting are the caller's, and hit every script. */
  #refuseIfMistake(error: unknown): void {
    const code = codeOf(error);
    const { command: [executable], uid, gid } = this.#setup;
    if (code === "EPERM" || code === "EINVAL") {
      const rule = "within this user's rights";
      if (uid !== undefined && gid !== undefined) {
        refuse(ACTION, "uid' and 'gid", rule, { uid, gid });
      }
      if (uid !== undefined) refuse(ACTION, "uid", rule, uid);
      if (gid !== undefined) refuse(ACTION, "gid", rule, gid);
    }
    // Either can mean "not found", when a folder on PATH cannot be read.
    if (executable && (code === "ENOENT" || code === "EACCES")) {
      refuse(ACTION, "cmd", "an existing, executable command", executable);
    }
  }
}
