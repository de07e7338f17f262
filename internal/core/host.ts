// What the host has, and what takes its place where it has not.

/**
 * Cloudflare Workers, and edge runtimes of their kind: timers and I/O belong to
 * the request that began them, and end with it.
 */
export function worksByRequest(): boolean {
  return "WebSocketPair" in globalThis || "EdgeRuntime" in globalThis;
}

export function abortError(message: string): Error {
  return new DOMException(message, "AbortError");
}

export function randomId(): string {
  return globalThis.crypto?.randomUUID?.() ??
    [Date.now(), Math.random(), Math.random()].join("");
}
