import { writeSync } from "node:fs";
import process from "node:process";
import { noop } from "../core/outcome.ts";
import { deno, errorCodeOf, sleepSync } from "./platform.ts";

/** The descriptor of standard output or standard error. */
export type OutputFd = 1 | 2;

/** Resolves once the host's stream has taken every byte. */
export async function writeAll(fd: OutputFd, bytes: Uint8Array): Promise<void> {
  const name = fd === 1 ? "stdout" : "stderr";
  // Deno's `process.stdout` blocks, so a stalled reader would hold up signals.
  if (deno) {
    for (let written = 0; written < bytes.length;) {
      written += await deno[name].write(bytes.subarray(written));
    }
    return;
  }
  await new Promise<void>((resolve, reject) => {
    process[name].write(bytes, (error) => {
      if (!error) return resolve();
      // The stream emits it next, which would crash the host.
      process[name].once("error", noop);
      reject(error);
    });
  });
}

/** For a host that is exiting, and so has to block and can report nothing. */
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
