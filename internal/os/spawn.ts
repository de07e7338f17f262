import { spawn, spawnSync } from "node:child_process";
import process from "node:process";
import { noop } from "../core/outcome.ts";
import { deno, isWindows } from "./platform.ts";

export interface Exit {
  code: number | null;
  signal: string | null;
}

export interface Pipe {
  /** Each is good only until the next is asked for. */
  chunks: AsyncIterable<Uint8Array>;
  /** Ends `chunks` now, whoever still holds the other end. */
  cut(): void;
}

export interface Child {
  /** Also the id of its process group. Absent if it could not start. */
  pid: number | undefined;
  /** Rejects if it could not start. */
  exited: Promise<Exit>;
  /** Standard output and error, or none if they are inherited. */
  pipes: Pipe[];
}

export interface SpawnOptions {
  piped: boolean;
  /** Added to the host's own. */
  env?: Record<string, string> | undefined;
  uid?: number | undefined;
  gid?: number | undefined;
}

/** Starts a process in a group of its own, with no shell and no input. */
export function spawnChild(words: string[], options: SpawnOptions): Child {
  const [executable, ...args] = words as [string, ...string[]];
  try {
    return (deno ? spawnOnDeno : spawnOnNode)(executable, args, options);
  } catch (error) {
    return { pid: undefined, exited: Promise.reject(error), pipes: [] };
  }
}

/** Runs a tool and gives what it printed, or nothing if it failed. */
export function captureStdout(
  tool: string,
  args: string[],
  options: object = {},
): string | undefined {
  try {
    if (!deno) {
      const { status, stdout } = spawnSync(tool, args, {
        ...options,
        encoding: "utf8",
      });
      return status === 0 ? stdout : undefined;
    }
    const { success, stdout } = new deno.Command(tool, { ...options, args })
      .outputSync();
    return success ? new TextDecoder().decode(stdout) : undefined;
  } catch {
    return undefined;
  }
}

// On Windows it would mean a console window for each script, and no group.
const detached = !isWindows;

function spawnOnNode(
  executable: string,
  args: string[],
  { piped, env, uid, gid }: SpawnOptions,
): Child {
  const output = piped ? "pipe" : "inherit";
  const child = spawn(executable, args, {
    stdio: ["ignore", output, output],
    env: env && { ...process.env, ...env },
    detached,
    uid,
    gid,
  });
  const streams = piped && child.pid ? [child.stdout!, child.stderr!] : [];
  return {
    pid: child.pid,
    exited: new Promise((resolve, reject) => {
      child.on("exit", (code, signal) => resolve({ code, signal }));
      child.on("error", reject);
    }),
    pipes: streams.map((chunks) => ({ chunks, cut: () => chunks.destroy() })),
  };
}

// Deno's node:child_process rewrites the arguments of a Deno child, and grants
// it every permission when they name none.
function spawnOnDeno(
  executable: string,
  args: string[],
  { piped, env, uid, gid }: SpawnOptions,
): Child {
  const output = piped ? "piped" : "inherit";
  const child = new deno!.Command(executable, {
    args,
    stdin: "null",
    stdout: output,
    stderr: output,
    env,
    detached,
    uid,
    gid,
  }).spawn();
  return {
    pid: child.pid,
    exited: child.status.then(({ code, signal }) => ({
      code: signal ? null : code,
      signal,
    })),
    pipes: piped ? [child.stdout, child.stderr].map(toPipe) : [],
  };
}

const FIRST_READ = 2 ** 10;
const LARGEST_READ = 2 ** 16;

// Into one buffer, over and over. Left to itself, Deno makes 64 KiB for each
// read, and the more memory a process has, the longer it takes to start a child.
function toPipe(stream: ReadableStream<Uint8Array>): Pipe {
  const reader = stream.getReader({ mode: "byob" });
  async function* read(): AsyncIterable<Uint8Array> {
    for (let space = new Uint8Array(FIRST_READ);;) {
      const size = space.length;
      const { done, value } = await reader.read(space);
      if (done) return;
      yield value;
      space = value.length === size && size < LARGEST_READ
        ? new Uint8Array(LARGEST_READ)
        : new Uint8Array(value.buffer);
    }
  }
  return { chunks: read(), cut: () => void reader.cancel().catch(noop) };
}
