import process from "node:process";

/** The part of Deno's API in use, typed here for builds without its types. */
interface DenoRuntime {
  permissions: { querySync(permission: object): { state: string } };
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
