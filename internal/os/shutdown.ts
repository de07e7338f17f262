// Scripts run in process groups of their own, so nothing that ends the host
// reaches them. This module stops them when the host exits, crashes or receives
// a stop signal. All runs share one set of process listeners.
import type { EventEmitter } from "node:events";
import process from "node:process";
import { startTimer } from "../timers/timer.ts";
import { deno } from "./platform.ts";
import { ProcessTree } from "./process_tree.ts";
import {
  CLEANUP_LISTENER_TAG,
  hasUserHandler,
  isIgnored,
  STOP_SIGNALS,
  type StopSignal,
} from "./signals.ts";

/** A run of scripts that has to end before the host does. */
export interface ShutdownListener {
  /** The longest time that the run can take to stop its scripts. */
  readonly maxStopMs: number;
  abort(reason: unknown): void;
  /** Writes the buffered output synchronously. */
  flushSync(): void;
}

/** On Deno a signal to the process itself takes effect later, or not at all. */
const SELF_SIGNAL_WAIT_MS = 1_000;

const shutdownListeners = new Set<ShutdownListener>();
const processListenerRemovers: (() => void)[] = [];
/** The event that lost a listener in the current tick, if any. */
let justRemovedEvent: unknown;
let firstSignalAt: number | undefined;
/** The signal that would have ended the host, had we not been listening. */
let fatalSignal: StopSignal | undefined;
/** These settle the finished runs if the host survives the fatal signal. */
const fatalSignalWaiters: (() => void)[] = [];

export function addShutdownListener(listener: ShutdownListener): void {
  if (shutdownListeners.size === 0) addProcessListeners();
  shutdownListeners.add(listener);
  if (fatalSignal) listener.abort(stoppedBySignalError(fatalSignal));
}

/** After a fatal signal, the host dies here, once the last run has cleaned up. */
export async function removeShutdownListener(
  listener: ShutdownListener,
): Promise<void> {
  shutdownListeners.delete(listener);
  const signal = fatalSignal;
  if (shutdownListeners.size === 0) {
    removeProcessListeners();
    fatalSignal = undefined;
    firstSignalAt = undefined;
    if (!signal) return;
    process.kill(process.pid, signal);
    startTimer(SELF_SIGNAL_WAIT_MS, () => {
      for (const resolve of fatalSignalWaiters.splice(0)) resolve();
    });
  }
  // A run that rejected at once could crash the host first, with another status.
  if (signal) {
    await new Promise<void>((resolve) => fatalSignalWaiters.push(resolve));
  }
}

function addProcessListeners(): void {
  for (const signal of STOP_SIGNALS) {
    if (isIgnored(signal)) continue;
    const listener = () => onStopSignal(signal);
    Object.assign(listener, { [CLEANUP_LISTENER_TAG]: true });
    prependProcessListener(signal, listener);
  }
  prependProcessListener("removeListener", onListenerRemoved);
  prependProcessListener("exit", onExit);
  if (!deno) return;
  // Neither `Deno.exit` nor a crash emits "exit".
  const scope = globalThis as unknown as EventTarget;
  for (const type of ["unload", "error", "unhandledrejection"]) {
    scope.addEventListener(type, onDenoEvent, { capture: true });
    processListenerRemovers.push(() =>
      scope.removeEventListener(type, onDenoEvent, { capture: true })
    );
  }
}

function removeProcessListeners(): void {
  for (const remove of processListenerRemovers.splice(0)) remove();
}

/** Our listener runs first, so that it can still see one added with `once`. */
function prependProcessListener(
  event: string,
  listener: (argument: unknown) => void,
): void {
  (process as EventEmitter).prependListener(event, listener);
  processListenerRemovers.push(() => process.off(event, listener));
}

/**
 * Deno calls signal listeners in the order in which they were added, so a user's
 * `once` listener has been removed by the time that ours runs.
 */
function onListenerRemoved(event: unknown): void {
  justRemovedEvent = event;
  queueMicrotask(() => {
    justRemovedEvent = undefined;
  });
}

function onStopSignal(signal: StopSignal): void {
  const isFatal = !hasUserHandler(signal) && justRemovedEvent !== signal;
  if (isFatal) fatalSignal ??= signal;
  firstSignalAt ??= performance.now();
  // An early repeat is ignored, because `npm run` delivers one Ctrl-C twice. A
  // late repeat ends the host: by then only a stalled reader can be delaying it.
  const elapsedMs = performance.now() - firstSignalAt;
  const isLate = [...shutdownListeners].every(({ maxStopMs }) =>
    elapsedMs > maxStopMs
  );
  if (isFatal && isLate) {
    removeProcessListeners();
    process.kill(process.pid, signal);
  }
  for (const listener of [...shutdownListeners]) {
    listener.abort(stoppedBySignalError(signal));
  }
}

function stoppedBySignalError(signal: StopSignal): Error {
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
  // A later listener may still handle the error. Deno reads `defaultPrevented`
  // after the last listener and before it crashes, so the cleanup runs there.
  Object.defineProperty(event, "defaultPrevented", {
    configurable: true,
    get() {
      const isHandled = Reflect.get(Event.prototype, "defaultPrevented", event);
      if (!isHandled && event.eventPhase === Event.NONE) onExit();
      return isHandled;
    },
  });
}

function onExit(): void {
  ProcessTree.stopAllSync();
  for (const listener of shutdownListeners) listener.flushSync();
}
