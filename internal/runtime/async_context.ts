// Node, Deno, Bun and Workers with `nodejs_compat` have an async context to keep.
import { builtinModule, disableIfAble, isRequestScoped } from "./host.ts";

/** The async context, `AsyncLocalStorage` stores and all, of one moment. */
export interface AsyncContext {
  runInAsyncScope<This, R>(fn: (this: This) => R, receiver?: This): R;
}

interface Storage {
  run<R>(store: AsyncMarker, fn: () => R): R;
  getStore(): AsyncMarker | undefined;
  disable(): void;
}

interface Hooks {
  AsyncResource: new (type: string) => AsyncContext;
  AsyncLocalStorage: new () => Storage;
}

let found: Hooks | undefined;

function hooks(): Hooks | undefined {
  return found ??= builtinModule("node:async_hooks") as Hooks | undefined;
}

/**
 * To be called before there is any state to upset: Deno loads the module at its
 * first use, and runs the pending microtasks as it does. Not on import, which
 * would cost every user the time that it takes.
 */
export function loadAsyncHooks(): void {
  hooks();
}

export function captureContext(): AsyncContext | undefined {
  const Resource = hooks()?.AsyncResource;
  return Resource && new Resource("bide");
}

let firstContext: AsyncContext | undefined;

/**
 * Runs `fn` so that what it sets going keeps no caller's context alive. No
 * runtime offers an empty context, so all share that of the first to come here.
 */
export function runInSharedContext<R>(fn: () => R): R {
  // A context of one request cannot be entered from another.
  if (!isRequestScoped()) firstContext ??= captureContext();
  return firstContext ? firstContext.runInAsyncScope(fn) : fn();
}

// Reused, as on Node 20 each leaves a property on every socket or other resource
// in whose callback it was used.
const spare: Storage[] = [];

/** Marks a function, and all that follows from it. */
export class AsyncMarker {
  readonly #storage: Storage;

  private constructor(storage: Storage) {
    this.#storage = storage;
  }

  static create(): AsyncMarker | undefined {
    const Storage = hooks()?.AsyncLocalStorage;
    return Storage && new AsyncMarker(spare.pop() ?? new Storage());
  }

  /** The code that runs now follows from a marked function. */
  get isHere(): boolean {
    return this.#storage.getStore() === this;
  }

  run<R>(fn: () => R): R {
    return this.#storage.run(this, fn);
  }

  /** Once. On Node 20 every promise in the process is slower until then. */
  release(): void {
    disableIfAble(this.#storage);
    spare.push(this.#storage);
  }
}
