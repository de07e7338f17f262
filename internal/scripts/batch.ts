import { type Abortable, unwatch, watch } from "../core/abort.ts";
import { refuse } from "../core/check.ts";
import type { Failure } from "../core/outcome.ts";
import { type Guest, join, leave } from "./host.ts";
import { ACTION, type Setup } from "./options.ts";
import { Output } from "./output.ts";
import { type Script, ScriptProcess } from "./process.ts";
import { codeOf } from "./runtime.ts";
import { forEach } from "../../map.ts";
import { retry } from "../../retry.ts";
import { ScriptError, type ScriptResult } from "../../script_error.ts";
import { TimeoutError } from "../../timeout_error.ts";

/** Thrown within a batch, for an attempt that ran or tried to. */
class Failed {
  /** Why, where the exit status does not say. */
  readonly failure: Failure | undefined;

  constructor(failure?: Failure) {
    this.failure = failure;
  }
}

/** One call of `runScripts`: a pool of scripts, each of them retried. */
export class Batch implements Abortable, Guest {
  readonly #setup: Setup;
  readonly #output: Output;
  readonly #stop = new AbortController();
  #stoppedBy: Failure | undefined;
  readonly #results: ScriptResult[] = [];
  /** By index in the list. */
  readonly #failed: Failed[] = [];

  constructor(setup: Setup) {
    this.#setup = setup;
    const { ordered, maxBuffer } = setup;
    this.#output = new Output(ordered, maxBuffer, (error) => this.abort(error));
  }

  abort(reason: unknown): void {
    this.#stoppedBy ??= { cause: reason };
    this.#stop.abort();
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
        signal: this.#stop.signal,
        onProgress: onProgress && (({ done }) => onProgress({ done, total })),
      },
    ).catch((error) => this.abort(error));
    await this.#output.when(() => this.#output.flushed);
    unwatch(signal, this);
    await leave(this);
    const stoppedBy = this.#stoppedBy;
    if (stoppedBy && !(stoppedBy.cause instanceof Failed)) {
      throw stoppedBy.cause;
    }
    if (this.#failed.length > 0) throw this.#toError();
    return this.#results;
  }

  async #runScript(script: Script, signal: AbortSignal): Promise<void> {
    const { attempts, attemptTimeout, keepGoing } = this.#setup;
    const output = this.#output;
    let latest: ScriptProcess | undefined;
    try {
      await retry(({ signal }) => {
        const started = latest = new ScriptProcess(script, this.#setup, output);
        this.#results[script.index] = started.result;
        signal.addEventListener("abort", () => started.stop());
        return this.#judge(started);
      }, {
        attempts,
        attemptTimeout,
        signal,
        retryIf: (error) => error instanceof Failed,
        // An attempt that timed out must be gone before the next one starts.
        onRetry: () => latest!.finished,
      });
    } catch (error) {
      // Once the batch is stopping, this is its doing and not the script's.
      if (signal.aborted) return;
      const timedOut = error instanceof TimeoutError;
      const failed = timedOut ? new Failed({ cause: error }) : error;
      if (failed instanceof Failed) this.#failed[script.index] = failed;
      // Now, not after the clean-up below, so that nothing new starts meanwhile.
      if (!keepGoing || !(failed instanceof Failed)) this.abort(failed);
    } finally {
      await latest?.finished.catch((error) => this.abort(error));
      output.complete(script.index);
    }
    // Keeps the place, or a stream of short scripts could outgrow the buffer.
    await output.when(() => output.hasRoom(script.index));
  }

  async #judge(started: ScriptProcess): Promise<void> {
    try {
      await started.exited;
    } catch (error) {
      this.#refuseIfMistake(error);
      throw new Failed({ cause: error });
    }
    if (started.result.code !== 0) throw new Failed();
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

  #toError(): ScriptError {
    const failures = this.#failed.flatMap(({ failure }, index) => [
      { result: this.#results[index]!, failure },
    ]);
    const lines = failures.map(({ result, failure }) =>
      `${result.file} ${this.#explain(result, failure)}`
    );
    const { result, failure } = failures[0]!;
    return new ScriptError(lines.join("\n"), result, this.#results, failure);
  }

  #explain({ code, signal }: ScriptResult, failure?: Failure): string {
    if (failure?.cause instanceof TimeoutError) {
      return `timed out after ${this.#setup.attemptTimeout}ms`;
    }
    if (failure) return `could not be run: ${(failure.cause as Error).message}`;
    return signal ? `was ended by ${signal}` : `exited with code ${code}`;
  }
}
