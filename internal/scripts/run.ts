import { forEach } from "../../map.ts";
import type { ScriptResult } from "../../script_error.ts";
import {
  type Abortable,
  subscribeToAbort,
  unsubscribeFromAbort,
} from "../core/abort.ts";
import { maxStopMs } from "../os/process_tree.ts";
import {
  addShutdownListener,
  removeShutdownListener,
  type ShutdownListener,
} from "../os/shutdown.ts";
import { CommandResolver } from "./command.ts";
import type { ScriptsConfig } from "./options.ts";
import { OutputWriter } from "./output_writer.ts";
import { checkRuntime } from "./preflight.ts";
import { RunOutcome } from "./run_outcome.ts";
import { ScriptAttempts } from "./script_attempts.ts";
import {
  resolveScripts,
  resolveWorkingFolder,
  type ScriptFile,
} from "./script_file.ts";
import type { RunResources } from "./script_process.ts";
import { createColourReset, OutputStyle } from "./terminal.ts";

/** How a script ended. A script is "stopped" if the run stopped before it did. */
export type ScriptStatus = "passed" | "failed" | "stopped";

/** Is notified of a run's events, so that the command can display them. */
export interface RunObserver {
  onScriptStart(script: ScriptFile): void;
  /** `reason` describes the last attempt, as in "a.sh exited with code 7". */
  onScriptRetry(reason: string, nextAttempt: number): void;
  onScriptEnd(script: ScriptFile, status: ScriptStatus): void;
}

/**
 * One call of `runScripts`: a pool of scripts, each with its own attempt loop.
 *
 * - Once the outcome says that the run is stopping, no script starts, and every
 *   attempt loop has been aborted.
 * - A script keeps its slot in the pool until all of its processes are gone, so
 *   the run settles only after the last of them.
 */
export class ScriptRun implements Abortable, ShutdownListener {
  readonly maxStopMs: number;
  readonly #config: ScriptsConfig;
  readonly #observer: RunObserver | undefined;
  readonly #output: OutputWriter;
  readonly #outcome: RunOutcome;
  readonly #results: ScriptResult[] = [];
  readonly #activeAttemptLoops = new Set<Abortable>();
  /** The values of `BIDE_PARALLEL_SLOT` that have been used, and are free again. */
  readonly #freeSlots: number[] = [];
  #slotCount = 0;
  #finishedCount = 0;

  constructor(config: ScriptsConfig, observer?: RunObserver) {
    this.maxStopMs = maxStopMs(config);
    this.#config = config;
    this.#observer = observer;
    this.#outcome = new RunOutcome(config);
    this.#output = new OutputWriter(config, (error) => this.abort(error));
  }

  abort(reason: unknown): void {
    this.#outcome.recordInterruption(reason);
    this.#abortAttemptLoops();
  }

  flushSync(): void {
    this.#output.flushSync();
  }

  async run(files: string[]): Promise<ScriptResult[]> {
    const config = this.#config;
    const output = this.#output;
    const { concurrency, signal, ordered, label } = config;
    checkRuntime();
    const scripts = resolveScripts(files, config);
    const commands = new CommandResolver(config);
    for (const script of scripts) commands.checkRunnable(script);
    const style = ordered || label ? new OutputStyle(files) : undefined;
    const cwd = resolveWorkingFolder(config);
    const resources = { config, commands, output, style, cwd };
    // Inherited output bypasses us. A reset after each script is all that we can
    // add, and only if that cannot clear the colours of another running script.
    const resetColours = !style && concurrency === 1
      ? createColourReset()
      : undefined;

    subscribeToAbort(signal, this);
    addShutdownListener(this);
    await forEach(this.#takeUntilStopping(scripts), async (script) => {
      const slot = this.#freeSlots.pop() ?? ++this.#slotCount;
      await this.#runScript(script, { ...resources, slot });
      this.#freeSlots.push(slot);
      resetColours?.();
      this.#reportProgress(scripts.length);
    }, { limit: concurrency, drain: true }).catch((error) => this.abort(error));
    await output.waitUntil(() => output.isFlushed);
    unsubscribeFromAbort(signal, this);
    await removeShutdownListener(this);
    this.#outcome.throwIfFailed(this.#results);
    return this.#results;
  }

  *#takeUntilStopping(scripts: ScriptFile[]): Iterable<ScriptFile> {
    for (const script of scripts) {
      if (this.#outcome.isStopping) return;
      yield script;
    }
  }

  #abortAttemptLoops(): void {
    // The outcome has the reason, so the loops need none.
    for (const loop of this.#activeAttemptLoops) loop.abort(undefined);
  }

  async #reportProgress(total: number): Promise<void> {
    if (this.#outcome.isStopping) return;
    const { onProgress } = this.#config;
    this.#finishedCount++;
    try {
      await onProgress?.({ done: this.#finishedCount, total });
    } catch (error) {
      this.#outcome.recordHookError(error);
      this.#abortAttemptLoops();
    }
  }

  async #runScript(script: ScriptFile, resources: RunResources): Promise<void> {
    const output = this.#output;
    const attempts = new ScriptAttempts(script, resources, {
      onAttempt: (result) => {
        this.#results[script.index] = result;
      },
      onRetry: (reason, nextAttempt) => {
        if (this.#outcome.isStopping) return;
        this.#observer?.onScriptRetry(reason, nextAttempt);
      },
    });
    let status: ScriptStatus = "stopped";
    this.#observer?.onScriptStart(script);
    this.#activeAttemptLoops.add(attempts);
    try {
      const failure = await attempts.start();
      if (!failure) status = "passed";
      else if (!this.#outcome.isStopping) {
        // This precedes the cleanup below, so that nothing starts meanwhile.
        status = "failed";
        this.#outcome.recordFailure(script.index, failure);
        if (this.#outcome.isStopping) this.#abortAttemptLoops();
      }
    } catch (error) {
      this.abort(error);
    }
    this.#activeAttemptLoops.delete(attempts);
    await attempts.stopProcess().catch((error) => this.abort(error));
    this.#observer?.onScriptEnd(script, status);
    output.markComplete(script.index);
    // The script keeps its slot while the buffer is full. Otherwise a series of
    // short scripts could grow the buffer without limit.
    await output.waitUntil(() => output.hasCapacity(script.index));
  }
}
