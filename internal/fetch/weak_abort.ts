import {
  type Abortable,
  subscribeToAbort,
  unsubscribeFromAbort,
} from "../core/abort.ts";

/** A body has several targets if one `retryingFetch` sends through another. */
const targetsByOwner = /* @__PURE__ */ new WeakMap<object, Abortable[]>();

let cleanups: FinalizationRegistry<() => void> | undefined;

/**
 * Aborts `target` when `signal` aborts, for as long as `owner` exists. Nothing
 * tells us when the caller has finished with a body, and a signal may outlive
 * millions of them, so the signal must not keep one in memory.
 *
 * Returns a function that ends the subscription sooner.
 */
export function subscribeWeakly(
  signal: AbortSignal,
  target: Abortable,
  owner: object,
): () => void {
  if (typeof FinalizationRegistry !== "function") {
    return subscribe(signal, target);
  }
  targetsByOwner.set(owner, [...targetsByOwner.get(owner) ?? [], target]);
  const unsubscribe = subscribe(signal, forwardingTo(new WeakRef(target)));
  cleanups ??= new FinalizationRegistry((cleanUp) => cleanUp());
  cleanups.register(owner, unsubscribe);
  return unsubscribe;
}

// These two are functions of their own, so that their closures cannot share a
// scope with `target` or `owner`, which would keep those in memory.

function forwardingTo(target: WeakRef<Abortable>): Abortable {
  return { abort: (reason) => target.deref()?.abort(reason) };
}

function subscribe(signal: AbortSignal, subscriber: Abortable): () => void {
  subscribeToAbort(signal, subscriber);
  return () => unsubscribeFromAbort(signal, subscriber);
}
