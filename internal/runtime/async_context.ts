// Async context tracking, on the hosts that have `node:async_hooks`: Node, Deno,
// Bun, and Workers with `nodejs_compat`. Elsewhere these functions do nothing.
import { builtinModule, disableIfSupported, isRequestScoped } from "./host.ts";

/** A snapshot of the async context, with all its `AsyncLocalStorage` stores. */
export interface AsyncContext {
  runInAsyncScope<This, R>(fn: (this: This) => R, receiver?: This): R;
}

/** The part of `AsyncLocalStorage` that an `AsyncMarker` uses. */
interface MarkerStorage {
  run<R>(store: AsyncMarker, fn: () => R): R;
  getStore(): AsyncMarker | undefined;
  disable(): void;
}

interface AsyncHooksModule {
  AsyncResource: new (type: string) => AsyncContext;
  AsyncLocalStorage: new () => MarkerStorage;
}

let cachedAsyncHooks: AsyncHooksModule | undefined;

/**
 * Loads `node:async_hooks`, if the host has it. Call this before creating any
 * state, because Deno runs the pending microtasks while it first loads the
 * module. Loading it on import instead would slow down every user's startup.
 */
export function loadAsyncHooks(): AsyncHooksModule | undefined {
  cachedAsyncHooks ??= builtinModule("node:async_hooks") as
    | AsyncHooksModule
    | undefined;
  return cachedAsyncHooks;
}

export function captureContext(): AsyncContext | undefined {
  const AsyncResource = loadAsyncHooks()?.AsyncResource;
  return AsyncResource && new AsyncResource("bide");
}

/** Stands in where no context can be captured. It stays in the current one. */
const CURRENT_CONTEXT: AsyncContext = {
  runInAsyncScope: (fn) => fn.call(undefined as never),
};

let inheritedContext: AsyncContext | undefined;

/**
 * Returns the context for the own work of an object that many callers share,
 * such as a limiter's timers and I/O. That work must neither see a caller's
 * context nor keep it in memory, so it runs where the object was created.
 */
export function captureCreationContext(): AsyncContext {
  // On Workers, one request cannot enter the context of another.
  if (isRequestScoped()) return CURRENT_CONTEXT;
  return inheritedContext ?? captureContext() ?? CURRENT_CONTEXT;
}

/** Whatever `create` builds counts as having been created in `context`. */
export function withCreationContext<R>(
  context: AsyncContext,
  create: () => R,
): R {
  const outerContext = inheritedContext;
  inheritedContext = context;
  try {
    return create();
  } finally {
    inheritedContext = outerContext;
  }
}

// Storages are reused because, on Node 20, each one leaves a property on every
// socket or other resource in whose callback it was used.
const unusedStorages: MarkerStorage[] = [];

/** Detects code that a given function started, directly or asynchronously. */
export class AsyncMarker {
  readonly #storage: MarkerStorage;

  private constructor(storage: MarkerStorage) {
    this.#storage = storage;
  }

  /** Returns `undefined` on a host that does not track async context. */
  static create(): AsyncMarker | undefined {
    const Storage = loadAsyncHooks()?.AsyncLocalStorage;
    return Storage && new AsyncMarker(unusedStorages.pop() ?? new Storage());
  }

  /** Whether the current code was started by a function passed to `run`. */
  get isInsideRun(): boolean {
    return this.#storage.getStore() === this;
  }

  run<R>(fn: () => R): R {
    return this.#storage.run(this, fn);
  }

  /**
   * Call this exactly once, and as early as possible: on Node 20, every promise
   * in the process is slower while a storage is enabled.
   */
  release(): void {
    disableIfSupported(this.#storage);
    unusedStorages.push(this.#storage);
  }
}
