// What the host would do with a signal if we were not listening.
import { readFileSync } from "node:fs";
import { constants } from "node:os";
import process from "node:process";
import { noop } from "../core/outcome.ts";
import { bun, deno, isWindows } from "./platform.ts";
import { captureStdout } from "./spawn.ts";

export type StopSignal = "SIGINT" | "SIGTERM" | "SIGHUP";

export const STOP_SIGNALS: StopSignal[] = isWindows
  ? ["SIGINT"]
  : ["SIGINT", "SIGTERM", "SIGHUP"];

/** Marks our listeners, those of other copies of this package too. */
export const CLEANUP_LISTENER_TAG: symbol = Symbol.for("@bide/async bystander");

/** Whether a listener means to handle it, and not only to clean up and die. */
export function hasUserHandler(signal: StopSignal): boolean {
  const others = process.listeners(signal).filter((one) =>
    !(CLEANUP_LISTENER_TAG in one)
  );
  return others.length > signalExitListeners();
}

/** Each copy of signal-exit has one, which acts only if no stranger listens. */
function signalExitListeners(): number {
  type Counted = Record<PropertyKey, { count?: number } | undefined>;
  const v4 =
    (globalThis as unknown as Counted)[Symbol.for("signal-exit emitter")];
  const v3 = (process as unknown as Counted).__signal_exit_emitter__;
  return (v4?.count ?? 0) + (v3?.count ?? 0);
}

let ignored: StopSignal[] | undefined;

/** As under `nohup`. Listening would undo that, for good. */
export function isIgnored(signal: StopSignal): boolean {
  ignored ??= findIgnored();
  return ignored.includes(signal) && process.listenerCount(signal) === 0;
}

function findIgnored(): StopSignal[] {
  // Node resets every signal as it starts, and only Linux tells.
  if (!(deno || bun) || process.platform !== "linux") return [];
  const mask = parseInt(
    readStatus()?.match(/^SigIgn:\s*\w*(\w{4})$/m)?.[1] ?? "0",
    16,
  );
  const found = STOP_SIGNALS.filter((signal) =>
    mask >> (constants.signals[signal] - 1) & 1
  );
  // Once Deno listens to any signal, it dies of these unless they have a listener.
  for (const signal of found) deno?.addSignalListener(signal, noop);
  return found;
}

function readStatus(): string | undefined {
  try {
    // A child inherits what is ignored, and Deno guards /proc with --allow-all.
    return deno
      ? captureStdout("cat", ["/proc/self/status"])
      : readFileSync("/proc/self/status", "utf8");
  } catch {
    return undefined;
  }
}
