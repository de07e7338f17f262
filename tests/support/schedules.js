// Random schedules of tasks, and a recorder that runs them on a fake clock.
import { assert, assertEquals } from "@std/assert";
import fc from "fast-check";
import { countingController, flush, settle } from "./clock.js";

export const RUNS = { seed: 20261220, numRuns: 400 };

export const maybe = (arbitrary) =>
  fc.option(arbitrary, { nil: undefined, freq: 2 });

// There are only a few durations, so that tasks often end at the same time.
export const ms = fc.constantFrom(0, 10, 20, 30, 50, 100);

export const job = fc.record({
  ends: fc.constantFrom("yes", "no", "no", "no", "throws", "throws", "hangs"),
  takes: fc.oneof(ms, fc.constantFrom("sync", "microtask")),
  readsSignal: fc.constantFrom("at once", "afterwards"),
});

/** Records the start and end of each task, and checks the common invariants. */
export class Witness {
  works = [];
  controller = countingController();
  #time;
  #timers = [];
  #settled = false;

  constructor(time, abortAt) {
    this.#time = time;
    this.#setTimer(abortAt, () => this.controller.abort("aborted"));
  }

  /** The tasks that have not finished. */
  get running() {
    return this.works.filter((work) => work.endedAt === undefined);
  }

  perform({ ends, takes, readsSignal }, context) {
    const work = {
      context,
      startedAt: this.#time.now,
      late: this.#settled || this.controller.signal.aborted,
    };
    const id = this.works.push(work) - 1;
    if (readsSignal === "at once") work.signal = context.signal;
    const end = () => {
      Object.assign(work, { endedAt: this.#time.now, ends });
      if (ends === "throws") throw `error ${id}`;
      return ends === "yes" && `value ${id}`;
    };
    if (ends === "hangs") return new Promise(() => {});
    if (takes === "sync") return end();
    if (takes === "microtask") return Promise.resolve().then(end);
    return new Promise((resolve) =>
      this.#setTimer(takes, work.release = resolve)
    )
      .then(end);
  }

  /** Runs the clock until the promise settles, and returns its outcome. */
  async watch(promise) {
    const stopOwnTimers = () => {
      this.#settled = true;
      this.#timers.forEach((timer) => clearTimeout(timer));
    };
    promise.then(stopOwnTimers, stopOwnTimers);
    const outcome = await settle(this.#time, promise);
    assertEquals(this.controller.listeners, 0, "A listener was left behind");
    for (const work of this.running) {
      assert(work.context.signal.aborted, "Abandoned work was not aborted");
    }

    // A late abort or result must have no effect, and cause no unhandled rejection.
    const aborted = () =>
      this.works.map(({ context }) => context.signal.aborted);
    const before = aborted();
    this.controller.abort("too late");
    for (const work of this.running) work.release?.();
    await flush();
    assertEquals([aborted(), this.#time.next()], [before, false]);
    assert(!this.works.some(({ late }) => late), "Work started after the end");
    return outcome;
  }

  #setTimer(ms, action) {
    this.#timers.push(setTimeout(action, ms));
  }
}
