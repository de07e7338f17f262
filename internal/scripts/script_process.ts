import { noop } from "../core/outcome.ts";
import type { CommandResolver } from "./command.ts";
import type { ScriptFile } from "./script_file.ts";
import type { OutputStyle } from "./terminal.ts";
import { ProcessGroup } from "../os/process_group.ts";
import { LineLabeller } from "./line_labeller.ts";
import type { ScriptsConfig } from "./options.ts";
import type { OutputWriter } from "./output_writer.ts";
import { errorCodeOf } from "../os/platform.ts";
import { type Child, type Pipe, spawnChild } from "../os/spawn.ts";
import type { OutputFd } from "../os/write.ts";
import { retry } from "../../retry.ts";
import type { ScriptResult } from "../../script_error.ts";

/** What all the processes of one run share. */
export interface RunResources {
  config: ScriptsConfig;
  commands: CommandResolver;
  output: OutputWriter;
  /** There if the scripts' output is piped through the host. */
  style: OutputStyle | undefined;
}

// Only a process that left the group can keep a pipe open for this long. Many
// short waits, since one long one could pass while the host is too busy to read.
const LAST_READS = { attempts: 25, attemptTimeout: 10, wait: 1 };

/** One run of one script, from its start until nothing of it is left. */
export class ScriptProcess {
  /** Filled in when the script exits. */
  readonly result: ScriptResult;
  /** The script itself has exited. Rejects if it could not start. */
  readonly exited: Promise<void>;

  readonly #finished: Promise<void>;
  readonly #script: ScriptFile;
  readonly #stage: RunResources;
  readonly #group: ProcessGroup | undefined;
  #gone = false;

  constructor(script: ScriptFile, stage: RunResources) {
    const { commands, config: { uid, gid }, style } = stage;
    this.#script = script;
    this.#stage = stage;
    this.result = { file: script.file, code: null, signal: null, duration: 0 };
    const startedAt = performance.now();
    const child = spawnChild(commands.commandLineFor(script.path), {
      piped: style !== undefined,
      env: style?.env,
      uid,
      gid,
    });
    this.#group = child.pid === undefined
      ? undefined
      : new ProcessGroup(child.pid);
    this.exited = child.exited.then((exit) => {
      const duration = Math.round(performance.now() - startedAt);
      Object.assign(this.result, exit, { duration });
    });
    this.#finished = this.#finish(child);
  }

  /**
   * Stops the script, if it still runs. Resolves once its descendants are gone
   * too, and its output has been read.
   */
  stop(): Promise<void> {
    const { code, signal } = this.result;
    if (code === null && signal === null) this.#stop();
    return this.#finished;
  }

  #stop(): void {
    this.#group?.stop().catch(noop);
  }

  async #finish({ pipes }: Child): Promise<void> {
    const relayed = Promise.all(
      pipes.map((pipe, index) => this.#relay(pipe, index === 0 ? 1 : 2)),
    );
    relayed.catch(() => this.#stop());
    await this.exited.catch(noop);
    await this.#group?.stopLeftovers();
    if (pipes.length === 0) return;
    // What is left fits in the pipes, so it is read whatever the buffer holds.
    this.#gone = true;
    this.#stage.output.wakeWaiters();
    await retry(() => relayed, LAST_READS).catch(() => {
      for (const pipe of pipes) pipe.cut();
    });
    await relayed;
  }

  async #relay({ chunks }: Pipe, fd: OutputFd): Promise<void> {
    const { index } = this.#script;
    const { config: { label, ordered }, output, style } = this.#stage;
    const labeller = label
      ? new LineLabeller(style!.label(this.#script, fd), !ordered)
      : undefined;
    try {
      for await (const chunk of chunks) {
        output.add(index, fd, labeller?.push(chunk) ?? chunk);
        await output.waitUntil(() => this.#gone || output.hasCapacity(index));
      }
    } catch (error) {
      // That is how Node ends a pipe that we cut.
      if (errorCodeOf(error) !== "ERR_STREAM_PREMATURE_CLOSE") throw error;
    } finally {
      if (labeller) output.add(index, fd, labeller.end());
    }
  }
}
