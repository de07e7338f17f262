// Finds out what the host would do with a signal if we were not listening.
import { readFileSync } from "node:fs";
import { constants } from "node:os";
import process from "node:process";
import { noop } from "../core/outcome.ts";
import { bun, deno, isWindows } from "./platform.ts";
import { captureStdout } from "./spawn.ts";

/** A signal that asks the host to stop. */
export type StopSignal = "SIGINT" | "SIGTERM" | "SIGHUP";

export const STOP_SIGNALS: StopSignal[] = isWindows
  ? ["SIGINT"]
  : ["SIGINT", "SIGTERM", "SIGHUP"];

export function isStopSignal(signal: string): boolean {
  return STOP_SIGNALS.includes(signal as StopSignal);
}

/**
 * Marks the signal listeners that only clean up. Other copies and versions of
 * this package look for the same key, so its text must not change.
 */
export const CLEANUP_LISTENER_TAG: symbol = /* @__PURE__ */ Symbol.for(
  "@bide/async bystander",
);

/** Whether some listener handles the signal, and does not just clean up and die. */
export function hasUserHandler(signal: StopSignal): boolean {
  const otherListeners = process.listeners(signal).filter((listener) =>
    !(CLEANUP_LISTENER_TAG in listener)
  );
  return otherListeners.length > countSignalExitListeners();
}

/** Each copy of the signal-exit package has a listener that only cleans up. */
function countSignalExitListeners(): number {
  type EmitterHolder = Record<PropertyKey, { count?: number } | undefined>;
  const v4Emitter =
    (globalThis as unknown as EmitterHolder)[Symbol.for("signal-exit emitter")];
  const v3Emitter =
    (process as unknown as EmitterHolder).__signal_exit_emitter__;
  return (v4Emitter?.count ?? 0) + (v3Emitter?.count ?? 0);
}

let ignoredSignals: StopSignal[] | undefined;

/**
 * Whether the host ignores the signal, as under `nohup`. Adding a listener would
 * undo that permanently.
 */
export function isIgnored(signal: StopSignal): boolean {
  ignoredSignals ??= findIgnoredSignals();
  return ignoredSignals.includes(signal) && process.listenerCount(signal) === 0;
}

function findIgnoredSignals(): StopSignal[] {
  // Node resets every signal when it starts, and only Linux exposes the mask.
  if (!(deno || bun) || process.platform !== "linux") return [];
  const mask = parseInt(
    readProcStatus()?.match(/^SigIgn:\s*\w*(\w{4})$/m)?.[1] ?? "0",
    16,
  );
  const signals = STOP_SIGNALS.filter((signal) =>
    mask >> (constants.signals[signal] - 1) & 1
  );
  // Once Deno listens to any signal, these kill it unless they have a listener.
  for (const signal of signals) deno?.addSignalListener(signal, noop);
  return signals;
}

function readProcStatus(): string | undefined {
  try {
    // Deno needs --allow-all to read /proc, but a child inherits the mask.
    return deno
      ? captureStdout("cat", ["/proc/self/status"])
      : readFileSync("/proc/self/status", "utf8");
  } catch {
    return undefined;
  }
}
