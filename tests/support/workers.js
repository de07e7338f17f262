import { FakeTime } from "@std/testing/time";

/** Makes the host look like Workers, with fake timers and both clocks fake. */
export function simulateWorkers() {
  const time = new FakeTime(0);
  const { now } = performance;
  performance.now = () => time.now;
  globalThis.WebSocketPair = class {};
  return {
    time,
    /** A request that ends at once, and takes its timers with it. */
    inEndedRequest(action) {
      const { setTimeout } = globalThis;
      globalThis.setTimeout = () => {};
      action();
      globalThis.setTimeout = setTimeout;
    },
    /** The same, but its promise handlers never run either. */
    inEndedRequestWithoutPromises(action) {
      const { then } = Promise.prototype;
      Promise.prototype.then = () => new Promise(() => {});
      try {
        this.inEndedRequest(action);
      } finally {
        Promise.prototype.then = then;
      }
    },
    [Symbol.dispose]() {
      delete globalThis.WebSocketPair;
      performance.now = now;
      time[Symbol.dispose]();
    },
  };
}
