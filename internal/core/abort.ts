import { abortReasonOf } from "../runtime/host.ts";
import { reportIfThrows } from "./outcome.ts";

/** A call in progress that can be ended early. */
export interface Abortable {
  abort(reason: unknown): void;
}

/** The calls that share one signal. The set is also that signal's listener. */
class AbortSubscribers extends Set<Abortable> {
  readonly #signal: AbortSignal;

  constructor(signal: AbortSignal) {
    super();
    this.#signal = signal;
    signal.addEventListener("abort", this);
  }

  handleEvent(): void {
    if (!this.#signal.aborted) return;
    const reason = abortReasonOf(this.#signal);
    // A user's callback that throws must not leave the other calls running.
    for (const call of this) reportIfThrows(() => call.abort(reason));
  }
}

// Each signal gets one listener, however many calls share it. Node warns at
// eleven listeners, and runtimes search the list on every addition and removal.
const subscribersBySignal = new WeakMap<AbortSignal, AbortSubscribers>();

/**
 * Aborts `call` when `signal` aborts. If it already has, this aborts `call`
 * immediately and returns false.
 */
export function subscribeToAbort(
  signal: AbortSignal | undefined,
  call: Abortable,
): boolean {
  if (signal === undefined) return true;
  if (signal.aborted) {
    call.abort(abortReasonOf(signal));
    return false;
  }
  const subscribers = subscribersBySignal.get(signal) ??
    new AbortSubscribers(signal);
  if (subscribers.size === 0) subscribersBySignal.set(signal, subscribers);
  subscribers.add(call);
  return true;
}

export function unsubscribeFromAbort(
  signal: AbortSignal | undefined,
  call: Abortable,
): void {
  if (signal === undefined) return;
  const subscribers = subscribersBySignal.get(signal);
  if (subscribers?.delete(call) && subscribers.size === 0) {
    subscribersBySignal.delete(signal);
    signal.removeEventListener("abort", subscribers);
  }
}

/**
 * Creates a promise that rejects if `signal` aborts. `start` must call `done`
 * asynchronously, and returns a cleanup function that runs in either case.
 */
export function abortablePromise(
  signal: AbortSignal | undefined,
  start: (done: () => void) => () => void,
): Promise<void> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) return reject(abortReasonOf(signal));
    const finish = (settle: () => void) => {
      unsubscribeFromAbort(signal, call);
      cleanUp();
      settle();
    };
    const call = { abort: (reason: unknown) => finish(() => reject(reason)) };
    const cleanUp = start(() => finish(resolve));
    subscribeToAbort(signal, call);
  });
}
