import type { ScriptResult } from "../../script_error.ts";
import { noop } from "../core/outcome.ts";
import { errorCodeOf } from "../os/platform.ts";
import { ProcessTree } from "../os/process_tree.ts";
import { type OutputPipe, spawnChild } from "../os/spawn.ts";
import type { CommandResolver } from "./command.ts";
import { LineLabeller } from "./line_labeller.ts";
import type { ScriptsConfig } from "./options.ts";
import type { OutputWriter } from "./output_writer.ts";
import type { ScriptFile } from "./script_file.ts";
import type { OutputStyle } from "./terminal.ts";
import { AttemptLoop } from "../attempts/attempt_loop.ts";
import { parseRetryConfig } from "../attempts/retry_config.ts";

/** What a run gives to each attempt of one script. */
export interface RunResources {
  config: ScriptsConfig;
  commands: CommandResolver;
  output: OutputWriter;
  /** This is present only if the scripts' output is piped through the host. */
  style: OutputStyle | undefined;
  /** An absolute path, or `undefined` for the host's working folder. */
  cwd: string | undefined;
  /** The script keeps this number until all its attempts' processes are gone. */
  slot: number;
}

/**
 * Waits for a script's pipes to close after its processes are gone. Only a daemon
 * can keep them open. There are many short waits, because a single long one could
 * expire while the host is too busy to read.
 */
function fulfilsSoon(relayed: Promise<unknown>): Promise<boolean> {
  const config = parseRetryConfig({
    attempts: 25,
    attemptTimeout: 10,
    wait: 1,
  });
  return new AttemptLoop(() => relayed.then(() => true), config, {
    giveUp: () => ({ value: false }),
  }).start();
}

/** One attempt of one script, from its start until all its processes are gone. */
export class ScriptProcess {
  /** The exit status and the duration are filled in when the script exits. */
  readonly result: ScriptResult;
  /** Resolves when the script itself exits. Rejects if it could not start. */
  readonly exited: Promise<void>;

  readonly #cleanedUp: Promise<void>;
  readonly #script: ScriptFile;
  readonly #resources: RunResources;
  readonly #processTree: ProcessTree | undefined;
  #areProcessesGone = false;

  constructor(script: ScriptFile, resources: RunResources) {
    const { commands, config, style, cwd, slot } = resources;
    this.#script = script;
    this.#resources = resources;
    this.result = { file: script.file, code: null, signal: null, duration: 0 };
    const startedAt = performance.now();
    const child = spawnChild(commands.commandLineFor(script.path), {
      isPiped: style !== undefined,
      cwd,
      extraEnv: {
        ...style?.extraEnv,
        ...cwd && { PWD: cwd },
        ...config.env,
        BIDE_PARALLEL_SLOT: `${slot}`,
      },
      uid: config.uid,
      gid: config.gid,
    });
    if (child.pid !== undefined) {
      this.#processTree = new ProcessTree(child.pid, config);
    }
    this.exited = child.exited.then((exitStatus) => {
      const duration = Math.round(performance.now() - startedAt);
      Object.assign(this.result, exitStatus, { duration });
    });
    this.#cleanedUp = this.#relayAndCleanUp(child.pipes);
  }

  /**
   * Stops the script, if it still runs. Resolves once its descendants are gone
   * too, and its output has been read.
   */
  stop(): Promise<void> {
    const { code, signal } = this.result;
    if (code === null && signal === null) this.#beginStopping();
    return this.#cleanedUp;
  }

  #beginStopping(): void {
    // An error here also rejects `#cleanedUp`.
    this.#processTree?.stop().catch(noop);
  }

  async #relayAndCleanUp(pipes: OutputPipe[]): Promise<void> {
    const relayed = Promise.all(pipes.map((pipe) => this.#relayOutput(pipe)));
    relayed.catch(() => this.#beginStopping());
    await this.exited.catch(noop);
    await this.#processTree?.stopLeftovers();
    if (pipes.length === 0) return;
    // The remaining output fits in the pipes, so it may exceed `maxBuffer`.
    this.#areProcessesGone = true;
    this.#resources.output.wakeWaiters();
    if (!await fulfilsSoon(relayed)) {
      for (const pipe of pipes) pipe.close();
    }
    await relayed;
  }

  async #relayOutput({ fd, chunks }: OutputPipe): Promise<void> {
    const { index } = this.#script;
    const { config, output, style } = this.#resources;
    const labeller = config.label && style
      ? new LineLabeller(style.labelFor(this.#script, fd), {
        bufferLines: !config.ordered,
      })
      : undefined;
    try {
      for await (const chunk of chunks) {
        output.enqueue(index, fd, labeller?.push(chunk) ?? chunk);
        await output.waitUntil(() =>
          this.#areProcessesGone || output.hasCapacity(index)
        );
      }
    } catch (error) {
      // Node reports a pipe that we closed ourselves with this code.
      if (errorCodeOf(error) !== "ERR_STREAM_PREMATURE_CLOSE") throw error;
    } finally {
      if (labeller) output.enqueue(index, fd, labeller.end());
    }
  }
}
