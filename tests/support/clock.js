import { setImmediate } from "node:timers";
import { assert, assertEquals } from "@std/assert";

export const never = () => new Promise(() => {});

export const flush = () => new Promise((resolve) => setImmediate(resolve));

export function fail(error) {
  throw error;
}

/** Advances the clock until the promise settles. Returns `{ at, value }` or `{ at, error }`. */
export async function advance(time, promise) {
  let outcome;
  promise.then(
    (value) => outcome = { at: time.now, value },
    (error) => outcome = { at: time.now, error },
  );
  for (let steps = 0; steps < 20_000; steps++) {
    await flush();
    if (outcome) return outcome;
    assert(time.next(), "The call is stuck: no timer is left");
  }
  throw new Error("The call does not end");
}

/** Like `advance`, but also asserts that no timer is left. */
export async function settle(time, promise) {
  const outcome = await advance(time, promise);
  assertEquals(time.next(), false, "A timer was left behind");
  return outcome;
}

/** Like `settle`, but also returns the time and signal of each call of `fn`. */
export async function record(time, start, fn = () => false) {
  const calls = [];
  const signals = [];
  const promise = start((context) => {
    calls.push(time.now);
    signals.push(context.signal);
    return fn(context);
  });
  return { calls, signals, ...await settle(time, promise) };
}

/** Returns a controller whose `listeners` is the number of listeners on its signal. */
export function countingController() {
  const controller = new AbortController();
  const { signal } = controller;
  const listeners = new Set();
  const methods = { addEventListener: "add", removeEventListener: "delete" };
  for (const [name, change] of Object.entries(methods)) {
    const original = signal[name];
    signal[name] = (type, listener, options) => {
      listeners[change](listener);
      original.call(signal, type, listener, options);
    };
  }
  return Object.defineProperty(controller, "listeners", {
    get: () => listeners.size,
  });
}

export function abortAfter(ms, reason) {
  const controller = new AbortController();
  setTimeout(() => controller.abort(reason), ms);
  return controller.signal;
}

/**
 * Replaces `Date.now` until the active `FakeTime` is disposed of. Assigning to it
 * would change the real `Date`, as the one of the real `FakeTime` is a proxy.
 */
export function setWallClock(now) {
  globalThis.Date = class extends Date {
    static now = now;
  };
}
