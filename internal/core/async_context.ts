// Node, Deno and Bun hand out `node:async_hooks` without an import, which a
// browser bundle could not resolve. A browser has no async context to keep.

/** The async context, `AsyncLocalStorage` stores and all, of one moment. */
export interface Context {
  runInAsyncScope<This, R>(fn: (this: This) => R, receiver?: This): R;
}

/** Marks a function, and all that follows from it. */
export interface Marker {
  run<R>(mark: true, fn: () => R): R;
  getStore(): true | undefined;
  /** On Node 20 every promise in the process is slower until then. */
  disable(): void;
}

interface Hooks {
  AsyncResource: new (type: string) => Context;
  AsyncLocalStorage: new () => Marker;
}

interface Host {
  process?: { getBuiltinModule?(name: string): unknown };
}

let found: Hooks | undefined;

function hooks(): Hooks | undefined {
  return found ??= (globalThis as Host).process?.getBuiltinModule?.(
    "node:async_hooks",
  ) as Hooks | undefined;
}

/**
 * To be called before there is any state to upset: Deno loads the module at its
 * first use, and runs the pending microtasks as it does. Not on import, which
 * would cost every user the time that it takes.
 */
export function loadAsyncHooks(): void {
  hooks();
}

export function captureContext(): Context | undefined {
  const Resource = hooks()?.AsyncResource;
  return Resource && new Resource("bide");
}

export function createMarker(): Marker | undefined {
  const Storage = hooks()?.AsyncLocalStorage;
  return Storage && new Storage();
}
