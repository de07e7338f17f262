import { type Abortable, unwatch, watch } from "../core/abort.ts";
import type { HeldCall, Terms } from "./options.ts";
import { mimic } from "../core/mimic.ts";
import { andThen, guard, ignore, reportUncaught } from "../core/outcome.ts";
import { clearTimer, startTimer } from "../core/timer.ts";
import { TimeoutError } from "../../timeout_error.ts";

export type Method = (this: unknown, ...args: unknown[]) => unknown;

interface Call extends HeldCall {
  receiver: unknown;
  target: Method;
  /** Its place among all calls, which it keeps from gate to gate. */
  order: number;
  result: Pending<unknown> | undefined;
  onError: Terms["onError"];
}

/** What each of our wrappers stands in for. */
const standIns = new WeakMap<Method, { hold: Hold; target: Method }>();

let callsMade = 0;

class Pending<T> {
  resolve!: (value: T) => void;
  reject!: (error: unknown) => void;
  readonly promise = new Promise<T>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  /** Rejects without counting as an unhandled rejection. */
  drop(reason: unknown): void {
    this.promise.catch(ignore);
    this.reject(reason);
  }
}

/** The calls behind one gate, from the first one held to replay or drop. */
export class Hold implements Abortable {
  readonly #terms: Terms;
  readonly #ready = new Pending<void>();
  #state: "holding" | "replaying" | "released" = "holding";
  #calls: Call[] = [];
  #replayed = 0;
  #condition: (() => unknown) | undefined;
  #testing = false;
  readonly #stopWaiting: (() => void)[] = [];
  #restore: () => void = ignore;

  constructor(terms: Terms) {
    this.#terms = terms;
  }

  get ready(): Promise<void> {
    return this.#ready.promise;
  }

  get pending(): number {
    return this.#calls.length - this.#replayed;
  }

  /** `restore` runs once, when the last call has been replayed or dropped. */
  start(restore: () => void): void {
    const { signal, duration } = this.#terms;
    this.#restore = restore;
    if (!watch(signal, this) || duration === Infinity) return;
    const deadline = startTimer(duration, () => {
      const text = `The condition was not met within ${duration}ms`;
      this.abort(new TimeoutError(`${text}; calls held: ${this.pending}`));
    });
    this.whenDecided(() => clearTimer(deadline));
  }

  /** Makes a function that holds calls for `target`, and later passes them on. */
  wrap(method: string | symbol, target: Method, owner?: object): Method {
    const take = (receiver: unknown, args: unknown[]) =>
      this.#take(method, target, receiver ?? owner, args);
    const wrapper: Method = mimic(function (this: unknown, ...args: unknown[]) {
      return take(this, args);
    }, target);
    standIns.set(wrapper, { hold: this, target });
    return wrapper;
  }

  /** Runs `stop` when the gate opens or is cancelled, or now if it has. */
  whenDecided(stop: () => void): void {
    if (this.#state === "holding") this.#stopWaiting.push(stop);
    else stop();
  }

  /** From now on, `test` asks this, as does each held call. */
  setCondition(condition: () => unknown): void {
    this.#condition = condition;
  }

  test(): Promise<void> | void {
    // A condition may itself call a deferred method.
    if (!this.#condition || this.#state !== "holding" || this.#testing) return;
    this.#testing = true;
    try {
      return andThen(this.#condition(), (holds) => {
        if (holds) this.open();
      })?.catch((error) => this.abort(error));
    } catch (error) {
      this.abort(error);
    } finally {
      this.#testing = false;
    }
  }

  open(): void {
    if (this.#state !== "holding") return;
    this.#state = "replaying";
    this.#endWait();
    // Calls that a gate above handed down may have been made earlier.
    this.#calls.sort((a, b) => a.order - b.order);
    while (this.pending > 0) Hold.#replay(this.#calls[this.#replayed++]!);
    if (this.#release()) this.#ready.resolve();
  }

  abort(reason: unknown): void {
    const dropped = this.#calls.slice(this.#replayed);
    if (!this.#release()) return;
    this.#ready.drop(reason);
    for (const { result } of dropped) result?.drop(reason);
    const { onDrop } = this.#terms;
    if (onDrop && dropped.length > 0) {
      guard(() => onDrop(dropped.map(toHeldCall), reason));
    }
  }

  #endWait(): void {
    for (const stop of this.#stopWaiting.splice(0)) guard(stop);
  }

  /** False if that had happened already. */
  #release(): boolean {
    if (this.#state === "released") return false;
    this.#state = "released";
    this.#calls = [];
    this.#replayed = 0;
    unwatch(this.#terms.signal, this);
    this.#endWait();
    this.#restore();
    return true;
  }

  #take(
    method: string | symbol,
    target: Method,
    receiver: unknown,
    args: unknown[],
  ): unknown {
    const { promises, onError } = this.#terms;
    const released = this.#state === "released";
    if (released && !promises) return target.apply(receiver, args);
    const result = promises ? new Pending() : undefined;
    const order = callsMade++;
    const call = { method, args, receiver, target, order, result, onError };
    try {
      if (released) Hold.#replay(call);
      else this.#add(call);
    } catch (error) {
      if (!result) throw error;
      result.reject(error);
    }
    return result ? result.promise : receiver;
  }

  #add(call: Call): void {
    const { maxPending, onError } = this.#terms;
    call.onError ??= onError;
    this.#calls.push(call);
    // The test comes first: a call that opens the gate is never one too many.
    this.test();
    if (this.pending <= maxPending) return;
    this.#calls.pop();
    throw new RangeError(
      `Cannot hold another call, as 'maxPending' is ${maxPending}`,
    );
  }

  /** Runs a call, or hands it whole to the next gate that still holds it. */
  static #replay(call: Call): void {
    try {
      for (let below; (below = standIns.get(call.target));) {
        call.target = below.target;
        if (below.hold.#state !== "released") return below.hold.#add(call);
      }
      const value = call.target.apply(call.receiver, call.args);
      if (call.result) call.result.resolve(value);
      else if (value instanceof Promise) {
        value.catch((error) => reportFailure(call, error));
      }
    } catch (error) {
      reportFailure(call, error);
    }
  }
}

function reportFailure(call: Call, error: unknown): void {
  const { result, onError } = call;
  if (result) result.reject(error);
  else if (onError) guard(() => onError(error, toHeldCall(call)));
  else reportUncaught(error);
}

function toHeldCall({ method, args }: Call): HeldCall {
  return { method, args };
}
