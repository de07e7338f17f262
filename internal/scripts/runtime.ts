import process from "node:process";

/** The part of Deno's API in use, typed here for builds without its types. */
interface DenoRuntime
  extends
    Record<"stdout" | "stderr", { write(bytes: Uint8Array): Promise<number> }> {
  permissions: Record<
    "querySync" | "requestSync",
    (permission: object) => { state: string }
  >;
  Command: new (executable: string, options: object) => {
    outputSync(): { success: boolean; stdout: Uint8Array };
    spawn(): {
      pid: number;
      stdout: ReadableStream<Uint8Array>;
      stderr: ReadableStream<Uint8Array>;
      status: Promise<{ code: number; signal: string | null }>;
    };
  };
}

export const deno: DenoRuntime | undefined =
  (globalThis as { Deno?: DenoRuntime }).Deno;

export const isWindows: boolean = process.platform === "win32";

/** Sleeps without returning to the event loop, which an exiting host cannot. */
export function block(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** The code of a system error, such as "ENOENT". */
export function codeOf(error: unknown): unknown {
  return (error as { code?: unknown }).code;
}
