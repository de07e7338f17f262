import { spawn, spawnSync } from "node:child_process";
import { ignore } from "../core/outcome.ts";
import { deno, isWindows } from "./runtime.ts";

export interface Exit {
  code: number | null;
  signal: string | null;
}

export interface Pipe {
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
export function outputOf(tool: string, args: string[]): string | undefined {
  try {
    if (!deno) {
      const { status, stdout } = spawnSync(tool, args, { encoding: "utf8" });
      return status === 0 ? stdout : undefined;
    }
    const { success, stdout } = new deno.Command(tool, { args }).outputSync();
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
  { piped, uid, gid }: SpawnOptions,
): Child {
  const output = piped ? "pipe" : "inherit";
  const child = spawn(executable, args, {
    stdio: ["ignore", output, output],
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
  { piped, uid, gid }: SpawnOptions,
): Child {
  const output = piped ? "piped" : "inherit";
  const child = new deno!.Command(executable, {
    args,
    stdin: "null",
    stdout: output,
    stderr: output,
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

function toPipe(stream: ReadableStream<Uint8Array>): Pipe {
  const reader = stream.getReader();
  const next = () => reader.read() as Promise<IteratorResult<Uint8Array>>;
  return {
    chunks: { [Symbol.asyncIterator]: () => ({ next }) },
    cut: () => void reader.cancel().catch(ignore),
  };
}
