// What the host has, and what takes its place where it has not. No global is
// changed, and each is looked up at its use, in case of a polyfill or a fake.

interface Host {
  process?: { getBuiltinModule?(name: string): unknown };
}

/**
 * Cloudflare Workers, and edge runtimes of their kind: timers and I/O belong to
 * the request that began them, and end with it.
 */
export function isRequestScoped(): boolean {
  return "WebSocketPair" in globalThis || "EdgeRuntime" in globalThis;
}

/** Without an import, which a bundle for a browser could not resolve. */
export function builtinModule(name: string): unknown {
  // Next.js stubs the function with one that warns, and then throws.
  if ("EdgeRuntime" in globalThis) return undefined;
  try {
    return (globalThis as Host).process?.getBuiltinModule?.(name);
  } catch {
    return undefined;
  }
}

export function disableIfAble(storage: { disable(): void }): void {
  try {
    storage.disable();
  } catch {
    // On Workers an `AsyncLocalStorage` has nothing to disable, and throws.
  }
}

export function abortError(message: string): Error {
  return typeof DOMException === "function"
    ? new DOMException(message, "AbortError")
    : Object.assign(new Error(message), { name: "AbortError" });
}

export function aggregateError(errors: unknown[], message: string): Error {
  return typeof AggregateError === "function"
    ? new AggregateError(errors, message)
    : Object.assign(new Error(message), { name: "AggregateError", errors });
}

/** Of a signal that has aborted. React Native's have no `reason`. */
export function abortReasonOf({ reason }: AbortSignal): unknown {
  return reason === undefined ? abortError("The call was aborted") : reason;
}

/** For a controller of our own, whose signal is given the `reason` if it lacks it. */
export function abortWith(controller: AbortController, reason: unknown): void {
  const { signal } = controller;
  if (!("reason" in signal)) Object.assign(signal, { reason });
  controller.abort(reason);
}

/** Hermes lacks the symbol, and code that is compiled for it uses the text. */
export function asyncIteratorKey(): typeof Symbol.asyncIterator {
  return (Symbol.asyncIterator ?? "@@asyncIterator") as never;
}

export function hasOwn(object: object, key: PropertyKey): boolean {
  return Object.prototype.hasOwnProperty.call(object, key);
}

export function monotonicNow(): number {
  return (globalThis.performance ?? Date).now();
}

/** Outside any promise, so that an error that it throws is uncaught. */
export function runSoon(callback: () => void): void {
  (globalThis.queueMicrotask ?? setTimeout)(callback);
}

export function randomId(): string {
  return globalThis.crypto?.randomUUID?.() ??
    [Date.now(), Math.random(), Math.random()].join("");
}
