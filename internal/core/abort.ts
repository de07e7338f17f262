import { guard } from "./outcome.ts";

/** A running call that a caller's signal can end. */
export interface Abortable {
  abort(reason: unknown): void;
}

/** The calls that share a signal, which are its listener too. */
type Watchers = Set<Abortable> & { handleEvent(): void };

// One listener a signal, however many calls share it: Node warns at eleven,
// and runtimes search their listener list at every addition and removal.
const listeners = new WeakMap<AbortSignal, Watchers>();

/** A subclass puts its private fields on the object that it is given. */
class Adopter {
  constructor(object: object) {
    return object;
  }
}

/**
 * A signal of our own making. We know when it aborts, so a call of ours that is
 * nested in another needs no listener, which would cost more than the call.
 */
export class OwnSignal extends Adopter {
  #watchers: Set<Abortable> | undefined;

  static create(): AbortController {
    const controller = new AbortController();
    new OwnSignal(controller.signal);
    return controller;
  }

  static abort(controller: AbortController, reason: unknown): void {
    controller.abort(reason);
    tell(
      (controller.signal as unknown as OwnSignal).#watchers ?? [],
      controller.signal,
    );
  }

  /** Nothing for any other signal. */
  static watchersOf(signal: object): Set<Abortable> | undefined {
    return #watchers in signal ? signal.#watchers ??= new Set() : undefined;
  }
}

/** Aborts `call` when `signal` does, or now if it has. False in that case. */
export function watch(
  signal: AbortSignal | undefined,
  call: Abortable,
): boolean {
  if (signal === undefined) return true;
  if (signal.aborted) {
    call.abort(signal.reason);
    return false;
  }
  (OwnSignal.watchersOf(signal) ?? listeners.get(signal) ?? listenTo(signal))
    .add(call);
  return true;
}

export function unwatch(
  signal: AbortSignal | undefined,
  call: Abortable,
): void {
  if (signal === undefined || OwnSignal.watchersOf(signal)?.delete(call)) {
    return;
  }
  const calls = listeners.get(signal);
  if (calls?.delete(call) && calls.size === 0) {
    listeners.delete(signal);
    signal.removeEventListener("abort", calls);
  }
}

function listenTo(signal: AbortSignal): Watchers {
  const calls: Watchers = Object.assign(new Set<Abortable>(), {
    handleEvent: () => signal.aborted && tell(calls, signal),
  });
  listeners.set(signal, calls);
  signal.addEventListener("abort", calls);
  return calls;
}

function tell(calls: Iterable<Abortable>, signal: AbortSignal): void {
  // One caller's throwing `done` must not keep the others running.
  for (const call of calls) guard(() => call.abort(signal.reason));
}

/**
 * A promise that `begin` resolves later by calling `done`, unless the signal
 * aborts first. Either way, the function that `begin` gave is then called.
 */
export function waitFor(
  signal: AbortSignal | undefined,
  begin: (done: () => void) => () => void,
): Promise<void> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) return reject(signal.reason);
    const end = (settle: () => void) => {
      unwatch(signal, call);
      stop();
      settle();
    };
    const call = { abort: (reason: unknown) => end(() => reject(reason)) };
    const stop = begin(() => end(resolve));
    watch(signal, call);
  });
}
