import { abortReasonOf } from "../runtime/host.ts";
import { reportIfThrows } from "./outcome.ts";

/** A running call that a caller's signal can end. */
export interface Abortable {
  abort(reason: unknown): void;
}

/** The calls that share a signal, which are its listener too. */
class Watchers extends Set<Abortable> {
  readonly #signal: AbortSignal;

  constructor(signal: AbortSignal) {
    super();
    this.#signal = signal;
    signal.addEventListener("abort", this);
  }

  handleEvent(): void {
    if (!this.#signal.aborted) return;
    const reason = abortReasonOf(this.#signal);
    // One caller's throwing `done` must not keep the others running.
    for (const call of this) reportIfThrows(() => call.abort(reason));
  }
}

// One listener a signal, however many calls share it: Node warns at eleven,
// and runtimes search their listener list at every addition and removal.
const watchers = new WeakMap<AbortSignal, Watchers>();

/** Aborts `call` when `signal` does, or now if it has. False in that case. */
export function subscribeToAbort(
  signal: AbortSignal | undefined,
  call: Abortable,
): boolean {
  if (signal === undefined) return true;
  if (signal.aborted) {
    call.abort(abortReasonOf(signal));
    return false;
  }
  let calls = watchers.get(signal);
  if (calls === undefined) watchers.set(signal, calls = new Watchers(signal));
  calls.add(call);
  return true;
}

export function unsubscribeFromAbort(
  signal: AbortSignal | undefined,
  call: Abortable,
): void {
  if (signal === undefined) return;
  const calls = watchers.get(signal);
  if (calls?.delete(call) && calls.size === 0) {
    watchers.delete(signal);
    signal.removeEventListener("abort", calls);
  }
}

/**
 * A promise that `begin` resolves later by calling `done`, unless the signal
 * aborts first. Either way, the function that `begin` gave is then called.
 */
export function abortablePromise(
  signal: AbortSignal | undefined,
  begin: (done: () => void) => () => void,
): Promise<void> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) return reject(abortReasonOf(signal));
    const end = (settle: () => void) => {
      unsubscribeFromAbort(signal, call);
      stop();
      settle();
    };
    const call = { abort: (reason: unknown) => end(() => reject(reason)) };
    const stop = begin(() => end(resolve));
    subscribeToAbort(signal, call);
  });
}
