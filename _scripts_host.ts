import type { EventEmitter } from "node:events";
import process from "node:process";
import { Group, LONGEST_STOP } from "./_scripts_group.ts";
import { deno, isWindows } from "./_scripts_runtime.ts";

type StopSignal = "SIGINT" | "SIGTERM" | "SIGHUP";

export const STOP_SIGNALS: StopSignal[] = isWindows
  ? ["SIGINT"]
  : ["SIGINT", "SIGTERM", "SIGHUP"];

/** A run of scripts, as the end of the host concerns it. */
export interface Guest {
  abort(reason: unknown): void;
  /** Writes out what is held back, synchronously. */
  flushNow(): void;
}

// Scripts have process groups of their own, so nothing that ends the host
// reaches them unless it is passed on. All runs share one set of listeners.
const guests = new Set<Guest>();
const stopListening: (() => void)[] = [];
let justRemoved: unknown;
let interruptedAt: number | undefined;
/** The signal that would have ended the host, had we not been listening. */
let fatal: StopSignal | undefined;
const leaving: (() => void)[] = [];

export function join(guest: Guest): void {
  if (guests.size === 0) listen();
  guests.add(guest);
  if (fatal) guest.abort(interruption(fatal));
}

/** If the host is to die, it does so here, once the last run has cleaned up. */
export function leave(guest: Guest): Promise<void> | void {
  guests.delete(guest);
  if (guests.size > 0) {
    // Settling sooner could crash the host before the others have finished.
    return fatal && new Promise((resolve) => leaving.push(resolve));
  }
  for (const stop of stopListening.splice(0)) stop();
  if (fatal) process.kill(process.pid, fatal);
  fatal = undefined;
  interruptedAt = undefined;
  for (const resolve of leaving.splice(0)) resolve();
}

function listen(): void {
  for (const signal of STOP_SIGNALS) on(signal, () => onSignal(signal));
  on("removeListener", noteRemoval);
  on("exit", onExit);
  if (!deno) return;
  // Neither `Deno.exit` nor a crash emits "exit".
  const scope = globalThis as unknown as EventTarget;
  for (const type of ["unload", "error", "unhandledrejection"]) {
    scope.addEventListener(type, onDenoEvent);
    stopListening.push(() => scope.removeEventListener(type, onDenoEvent));
  }
}

function on(event: string, listener: (name: unknown) => void): void {
  (process as EventEmitter).prependListener(event, listener);
  stopListening.push(() => process.off(event, listener));
}

// Ours go first so as to count a listener that was added with `once`, but Deno
// calls signal listeners in the order added, and such a one is gone by then.
function noteRemoval(event: unknown): void {
  justRemoved = event;
  queueMicrotask(() => justRemoved = undefined);
}

function onSignal(signal: StopSignal): void {
  const hostHandlesIt = process.listenerCount(signal) > 1 ||
    justRemoved === signal;
  if (!hostHandlesIt) fatal ??= signal;
  interruptedAt ??= performance.now();
  // An early repeat is ignored, as `npm run` makes two of one Ctrl-C. By now
  // the scripts are gone, and only a stalled reader can be holding up the end.
  if (!hostHandlesIt && performance.now() - interruptedAt > LONGEST_STOP) {
    for (const stop of stopListening.splice(0)) stop();
    process.kill(process.pid, signal);
  }
  for (const guest of [...guests]) guest.abort(interruption(signal));
}

function interruption(signal: StopSignal): Error {
  return new DOMException(
    `The scripts were stopped by ${signal}`,
    "AbortError",
  );
}

function onDenoEvent(event: Event): void {
  const survives = event.defaultPrevented ||
    (event.type !== "unload" &&
      process.listenerCount("uncaughtException") > 0) ||
    (event.type === "unhandledrejection" &&
      process.listenerCount("unhandledRejection") > 0);
  if (!survives) onExit();
}

function onExit(): void {
  Group.stopAllNow();
  for (const guest of guests) guest.flushNow();
}
