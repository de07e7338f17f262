import { writeSync } from "node:fs";
import process from "node:process";
import { noop } from "../core/outcome.ts";
import { deno, errorCodeOf, sleepSync } from "./platform.ts";

export const STDOUT = 1;
export const STDERR = 2;

/** The file descriptor of standard output or standard error. */
export type OutputFd = typeof STDOUT | typeof STDERR;

/** Resolves once the host's stream has accepted every byte. */
export async function writeAll(fd: OutputFd, bytes: Uint8Array): Promise<void> {
  const name = fd === STDOUT ? "stdout" : "stderr";
  // Deno's `process.stdout` blocks, so a stalled reader would delay signals.
  if (deno) {
    for (let written = 0; written < bytes.length;) {
      written += await deno[name].write(bytes.subarray(written));
    }
    return;
  }
  await new Promise<void>((resolve, reject) => {
    process[name].write(bytes, (error) => {
      if (!error) return resolve();
      // The stream emits the error next, which would crash the host.
      process[name].once("error", noop);
      reject(error);
    });
  });
}

/** Writes for a host that is exiting, which has to block and cannot report errors. */
export function writeAllSync(fd: OutputFd, bytes: Uint8Array): void {
  for (let written = 0; written < bytes.length;) {
    try {
      written += writeSync(fd, bytes, written, bytes.length - written);
    } catch (error) {
      if (errorCodeOf(error) !== "EAGAIN") return;
      sleepSync(1);
    }
  }
}
