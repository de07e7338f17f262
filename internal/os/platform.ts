import process from "node:process";

/** The part of Deno's API that we use, declared for builds without Deno's types. */
export interface DenoRuntime
  extends
    Record<"stdout" | "stderr", { write(bytes: Uint8Array): Promise<number> }> {
  addSignalListener(signal: string, listener: () => void): void;
  version: { deno: string };
  build: { standalone?: boolean };
  permissions: Record<
    "querySync" | "requestSync",
    (permission: object) => { state: string }
  >;
  Command: new (executable: string, options: object) => {
    outputSync(): { success: boolean; stdout: Uint8Array };
    spawn(): {
      pid: number;
      stdin: WritableStream<Uint8Array>;
      stdout: ReadableStream<Uint8Array>;
      stderr: ReadableStream<Uint8Array>;
      status: Promise<{ code: number; signal: string | null }>;
    };
  };
}

interface BunRuntime {
  main: string;
  isStandaloneExecutable?: boolean;
}

export const deno: DenoRuntime | undefined = /* @__PURE__ */ Reflect.get(
  globalThis as object,
  "Deno",
);

export const bun: BunRuntime | undefined = /* @__PURE__ */ Reflect.get(
  globalThis,
  "Bun",
);

const platformIs = (name: string) => process.platform === name;

export const isWindows: boolean = /* @__PURE__ */ platformIs("win32");

/** Whether the host is a compiled program, whose `execPath` cannot run a file. */
export function isCompiled(): boolean {
  if (deno) return deno.build.standalone === true;
  if (bun) {
    return bun.isStandaloneExecutable ?? /^(\/\$bunfs|B:.~BUN)/.test(bun.main);
  }
  const singleExecutable = process.getBuiltinModule?.("node:sea") as
    | { isSea(): boolean }
    | undefined;
  return singleExecutable?.isSea() ?? false;
}

/** Blocks the thread. A host that is exiting cannot return to the event loop. */
export function sleepSync(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** Returns the code of a system error, such as "ENOENT". */
export function errorCodeOf(error: unknown): unknown {
  return (error as { code?: unknown }).code;
}
