// Feature detection, with a fallback for each feature that some host lacks. No
// global is modified, and each is looked up on use, so polyfills and fakes work.
import { errorClassNamed } from "./error_name.ts";

interface GlobalWithProcess {
  process?: { getBuiltinModule?(name: string): unknown };
}

/**
 * Whether timers and I/O belong to the request that started them and end with
 * it, as on Cloudflare Workers and similar edge runtimes.
 */
export function isRequestScoped(): boolean {
  return "WebSocketPair" in globalThis || "EdgeRuntime" in globalThis;
}

/**
 * Loads a `node:` module, if the host has it. This avoids an `import`, which a
 * bundler could not resolve for a browser.
 */
export function builtinModule(name: string): unknown {
  // Next.js replaces `getBuiltinModule` with a stub that warns and then throws.
  if ("EdgeRuntime" in globalThis) return undefined;
  try {
    return (globalThis as GlobalWithProcess).process?.getBuiltinModule?.(name);
  } catch {
    return undefined;
  }
}

export function disableIfSupported(storage: { disable(): void }): void {
  try {
    storage.disable();
  } catch {
    // On Workers, `AsyncLocalStorage` has nothing to disable, and throws.
  }
}

function namedError(name: string, message: string): Error {
  return new (errorClassNamed(name))(message);
}

export function createAbortError(message: string): Error {
  return typeof DOMException === "function"
    ? new DOMException(message, "AbortError")
    : namedError("AbortError", message);
}

export function createAggregateError(
  errors: unknown[],
  message: string,
): Error {
  return typeof AggregateError === "function"
    ? new AggregateError(errors, message)
    : Object.assign(namedError("AggregateError", message), { errors });
}

/** Returns why a signal aborted. React Native's signals have no `reason`. */
export function abortReasonOf({ reason }: AbortSignal): unknown {
  return reason === undefined
    ? createAbortError("The call was aborted")
    : reason;
}

/** Aborts one of our own controllers, and sets `reason` if the host does not. */
export function abortWith(controller: AbortController, reason: unknown): void {
  const { signal } = controller;
  if (!("reason" in signal)) Object.assign(signal, { reason });
  controller.abort(reason);
}

/** Hermes lacks the symbol, so code compiled for it uses a string as the key. */
export function asyncIteratorKey(): typeof Symbol.asyncIterator {
  return (Symbol.asyncIterator ?? "@@asyncIterator") as never;
}

export function hasOwn(object: object, key: PropertyKey): boolean {
  return Object.prototype.hasOwnProperty.call(object, key);
}

export function monotonicNow(): number {
  return (globalThis.performance ?? Date).now();
}

/**
 * Queues a microtask outside any promise, so that an error from `callback` is
 * reported as an uncaught exception and not as an unhandled rejection.
 */
export function runSoon(callback: () => void): void {
  (globalThis.queueMicrotask ?? setTimeout)(callback);
}

export function randomId(): string {
  return globalThis.crypto?.randomUUID?.() ??
    [Date.now(), Math.random(), Math.random()].join("");
}
