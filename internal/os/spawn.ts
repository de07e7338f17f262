import { spawn, spawnSync } from "node:child_process";
import process from "node:process";
import { noop } from "../core/outcome.ts";
import { deno, type DenoRuntime, isWindows } from "./platform.ts";
import { type OutputFd, STDERR, STDOUT } from "./write.ts";

export interface ExitStatus {
  code: number | null;
  signal: string | null;
}

/** The reading end of a child's standard output or standard error. */
export interface OutputPipe {
  fd: OutputFd;
  /** Each chunk is valid only until the next one is requested. */
  chunks: AsyncIterable<Uint8Array>;
  /** Ends `chunks` at once, even if some process still has the pipe open. */
  close(): void;
}

export interface ChildProcess {
  /** This is also the id of its process group. It is absent if spawning failed. */
  pid: number | undefined;
  /** Rejects if spawning failed. */
  exited: Promise<ExitStatus>;
  /** This is empty if the child inherits the host's streams. */
  pipes: OutputPipe[];
}

export interface SpawnOptions {
  isPiped: boolean;
  /** Variables to add to the host's environment. */
  extraEnv: Record<string, string>;
  cwd: string | undefined;
  uid?: number | undefined;
  gid?: number | undefined;
}

/** Starts a process in a group of its own, with no shell and no input. */
export function spawnChild(
  commandLine: string[],
  options: SpawnOptions,
): ChildProcess {
  const [executable, ...args] = commandLine as [string, ...string[]];
  try {
    return deno
      ? spawnOnDeno(deno, executable, args, options)
      : spawnOnNode(executable, args, options);
  } catch (error) {
    return { pid: undefined, exited: Promise.reject(error), pipes: [] };
  }
}

/** Runs a program synchronously, and returns its output, or nothing if it failed. */
export function captureStdout(
  program: string,
  args: string[],
  options: object = {},
): string | undefined {
  try {
    if (!deno) {
      const { status, stdout } = spawnSync(program, args, {
        ...options,
        encoding: "utf8",
        maxBuffer: Infinity,
      });
      return status === 0 ? stdout : undefined;
    }
    const { success, stdout } = new deno.Command(program, { ...options, args })
      .outputSync();
    return success ? new TextDecoder().decode(stdout) : undefined;
  } catch {
    return undefined;
  }
}

/** On Windows, detaching would open a console window and create no group. */
const SHOULD_DETACH = !isWindows;

function spawnOnNode(
  executable: string,
  args: string[],
  { isPiped, extraEnv, cwd, uid, gid }: SpawnOptions,
): ChildProcess {
  const outputMode = isPiped ? "pipe" : "inherit";
  const child = spawn(executable, args, {
    stdio: ["ignore", outputMode, outputMode],
    env: { ...process.env, ...extraEnv },
    cwd,
    detached: SHOULD_DETACH,
    uid,
    gid,
  });
  const { pid, stdout, stderr } = child;
  const pipes: OutputPipe[] = pid && stdout && stderr
    ? [
      { fd: STDOUT, chunks: stdout, close: () => stdout.destroy() },
      { fd: STDERR, chunks: stderr, close: () => stderr.destroy() },
    ]
    : [];
  return {
    pid,
    exited: new Promise((resolve, reject) => {
      child.on("exit", (code, signal) => resolve({ code, signal }));
      child.on("error", reject);
    }),
    pipes,
  };
}

/**
 * Deno's `node:child_process` is avoided, as it rewrites the arguments of a Deno
 * child, and grants it every permission when they name none.
 */
function spawnOnDeno(
  { Command }: DenoRuntime,
  executable: string,
  args: string[],
  { isPiped, extraEnv, cwd, uid, gid }: SpawnOptions,
): ChildProcess {
  const outputMode = isPiped ? "piped" : "inherit";
  const child = new Command(executable, {
    args,
    stdin: "null",
    stdout: outputMode,
    stderr: outputMode,
    env: extraEnv,
    cwd,
    detached: SHOULD_DETACH,
    uid,
    gid,
  }).spawn();
  return {
    pid: child.pid,
    exited: child.status.then(({ code, signal }) => ({
      code: signal ? null : code,
      signal,
    })),
    pipes: isPiped
      ? [toOutputPipe(STDOUT, child.stdout), toOutputPipe(STDERR, child.stderr)]
      : [],
  };
}

const INITIAL_READ_BYTES = 1_024;
const MAX_READ_BYTES = 65_536;

/**
 * Reads a stream into one reused buffer. By default Deno allocates 64 KiB for each
 * read, and the more memory a process has, the longer it takes to spawn a child.
 */
function toOutputPipe(
  fd: OutputFd,
  stream: ReadableStream<Uint8Array>,
): OutputPipe {
  const reader = stream.getReader({ mode: "byob" });
  async function* readChunks(): AsyncIterable<Uint8Array> {
    let buffer = new Uint8Array(INITIAL_READ_BYTES);
    while (true) {
      const capacity = buffer.length;
      const { done, value } = await reader.read(buffer);
      if (done) return;
      yield value;
      buffer = value.length === capacity && capacity < MAX_READ_BYTES
        ? new Uint8Array(MAX_READ_BYTES)
        : new Uint8Array(value.buffer);
    }
  }
  return {
    fd,
    chunks: readChunks(),
    close: () => void reader.cancel().catch(noop),
  };
}
