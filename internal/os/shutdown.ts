import type { EventEmitter } from "node:events";
import process from "node:process";
import { MAX_STOP_MS, ProcessGroup } from "./process_group.ts";
import { deno } from "./platform.ts";
import {
  CLEANUP_LISTENER_TAG,
  hasUserHandler,
  isIgnored,
  STOP_SIGNALS,
  type StopSignal,
} from "./signals.ts";
import { startTimer } from "../runtime/timer.ts";

/** A run of scripts, as the end of the host concerns it. */
export interface ShutdownListener {
  abort(reason: unknown): void;
  /** Writes out what is held back, synchronously. */
  flushSync(): void;
}

// Scripts have process groups of their own, so nothing that ends the host
// reaches them unless it is passed on. All runs share one set of listeners.
const guests = new Set<ShutdownListener>();
const removers: (() => void)[] = [];
let justRemoved: unknown;
let interruptedAt: number | undefined;
/** The signal that would have ended the host, had we not been listening. */
let fatal: StopSignal | undefined;
const leaving: (() => void)[] = [];

export function addShutdownListener(guest: ShutdownListener): void {
  if (guests.size === 0) listen();
  guests.add(guest);
  if (fatal) guest.abort(interruption(fatal));
}

/** If the host is to die, it does so here, once the last run has cleaned up. */
export async function removeShutdownListener(
  guest: ShutdownListener,
): Promise<void> {
  guests.delete(guest);
  const signal = fatal;
  if (guests.size === 0) {
    stopListening();
    fatal = interruptedAt = undefined;
    if (!signal) return;
    process.kill(process.pid, signal);
    // On Deno that takes effect a moment later, or not at all if it is handled.
    startTimer(1_000, () => leaving.splice(0).forEach((resolve) => resolve()));
  }
  // Settling now could crash the host first, with another status.
  if (signal) await new Promise<void>((resolve) => leaving.push(resolve));
}

function stopListening(): void {
  for (const remove of removers.splice(0)) remove();
}

function listen(): void {
  for (const signal of STOP_SIGNALS.filter((one) => !isIgnored(one))) {
    on(
      signal,
      Object.assign(() => onSignal(signal), { [CLEANUP_LISTENER_TAG]: true }),
    );
  }
  on("removeListener", noteRemoval);
  on("exit", onExit);
  if (!deno) return;
  // Neither `Deno.exit` nor a crash emits "exit".
  const scope = globalThis as unknown as EventTarget;
  for (const type of ["unload", "error", "unhandledrejection"]) {
    scope.addEventListener(type, onDenoEvent, true);
    removers.push(() => scope.removeEventListener(type, onDenoEvent, true));
  }
}

function on(event: string, listener: (name: unknown) => void): void {
  (process as EventEmitter).prependListener(event, listener);
  removers.push(() => process.off(event, listener));
}

// Ours go first so as to count a listener that was added with `once`, but Deno
// calls signal listeners in the order added, and such a one is gone by then.
function noteRemoval(event: unknown): void {
  justRemoved = event;
  queueMicrotask(() => justRemoved = undefined);
}

function onSignal(signal: StopSignal): void {
  const hostHandlesIt = hasUserHandler(signal) ||
    justRemoved === signal;
  if (!hostHandlesIt) fatal ??= signal;
  interruptedAt ??= performance.now();
  // An early repeat is ignored, as `npm run` makes two of one Ctrl-C. By now
  // the scripts are gone, and only a stalled reader can be holding up the end.
  if (!hostHandlesIt && performance.now() - interruptedAt > MAX_STOP_MS) {
    stopListening();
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
  if (event.type === "unload") return onExit();
  if (
    process.listenerCount("uncaughtException") > 0 ||
    (event.type === "unhandledrejection" &&
      process.listenerCount("unhandledRejection") > 0)
  ) return;
  // A later listener may yet handle it. The one moment after the last of them,
  // and before a crash, is when Deno itself asks whether one did.
  Object.defineProperty(event, "defaultPrevented", {
    configurable: true,
    get() {
      const handled = Reflect.get(Event.prototype, "defaultPrevented", event);
      if (!handled && event.eventPhase === Event.NONE) onExit();
      return handled;
    },
  });
}

function onExit(): void {
  ProcessGroup.stopAllSync();
  for (const guest of guests) guest.flushSync();
}
