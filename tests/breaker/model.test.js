// Compares the breaker, inside `retry` with a limiter and a budget, with a model.
import { assert, assertEquals } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import fc from "fast-check";
import { circuitBreaker, limiter, retry, retryBudget } from "@bide/async";
import { abortAfter, advance, fail } from "../support/clock.js";
import { maybe, RUNS } from "../support/schedules.js";

/** A breaker written the plain way, with a list of outcomes. */
class Model {
  state = "closed";
  changes = [];
  #outcomes = [];
  #blockedUntil = 0;
  #latestTrial;

  constructor(time, options) {
    Object.assign(this, { time }, options);
  }

  get isRefusing() {
    return this.state !== "closed" && this.time.now < this.#blockedUntil;
  }

  /** Returns the function that takes the attempt's verdict. */
  start() {
    assert(!this.isRefusing, "An attempt ran that should have been refused");
    if (this.state === "open") this.#enter("half-open");
    const changeCount = this.changes.length;
    const attempt = {};
    if (this.state === "half-open") {
      this.#latestTrial = attempt;
      this.#blockedUntil = this.time.now + this.cooldown;
    }
    return (verdict) => {
      if (changeCount === this.changes.length) this.#count(verdict, attempt);
    };
  }

  #count(verdict, attempt) {
    if (verdict === "neither") {
      if (attempt === this.#latestTrial) this.#blockedUntil = 0;
    } else if (this.state === "half-open") {
      this.#enter(verdict === "success" ? "closed" : "open");
    } else {
      this.#outcomes.push(verdict);
      const failed = this.#outcomes.slice(-this.outOf).filter((one) =>
        one === "failure"
      );
      if (failed.length >= this.failures) this.#enter("open");
    }
  }

  #enter(state) {
    this.state = state;
    this.changes.push([this.time.now, state]);
    this.#outcomes = [];
    this.#blockedUntil = this.time.now + this.cooldown;
  }
}

const call = fc.record({
  at: fc.nat(30).map((n) => 10 * n),
  attempts: fc.array(
    fc.record({ takes: fc.constantFrom(3, 17, 41, 500), fails: fc.boolean() }),
    { minLength: 1, maxLength: 3 },
  ),
  wait: fc.constantFrom(1, 29, 113),
  attemptTimeout: maybe(fc.constant(23)),
  duration: maybe(fc.constantFrom(37, 131)),
  abortAfter: maybe(fc.constantFrom(7, 59)),
});

const scenario = fc.record({
  failures: fc.integer({ min: 1, max: 3 }),
  slack: fc.nat(2),
  cooldown: fc.constantFrom(20, 100),
  limit: fc.constantFrom(1, 2, Infinity),
  calls: fc.array(call, { minLength: 4, maxLength: 12 }),
});

async function check({ failures, slack, cooldown, limit, calls }) {
  using time = new FakeTime(0);
  const options = { failures, outOf: failures + slack, cooldown };
  const model = new Model(time, options);
  const changes = [];
  const onStateChange = (state) => changes.push([time.now, state]);
  const breaker = circuitBreaker({ ...options, onStateChange });
  const BURST = 30;
  const budget = retryBudget({ burst: BURST, ratio: 0 });
  using api = limiter({ limit });
  let isSubmitting = false;
  let retryCount = 0;
  const spiedLimiter = {
    run(...args) {
      assert(!model.isRefusing, "A refused attempt was queued");
      isSubmitting = true;
      const promise = api.run(...args);
      isSubmitting = false;
      return promise;
    },
  };

  function attemptOf({ takes, fails }, { attempt, signal }) {
    if (attempt > 1) retryCount++;
    const hasQueued = !isSubmitting;
    const report = model.start();
    signal.onabort = () => {
      const { message = "" } = signal.reason;
      const isFailure = message.startsWith("Attempt") ||
        (message.startsWith("Timed out") && !hasQueued);
      report(isFailure ? "failure" : "neither");
    };
    // The model hears of the outcome in the microtask after the breaker does.
    return new Promise((resolve, reject) =>
      setTimeout(() => {
        if (fails) reject("down");
        else resolve();
        Promise.resolve().then(() =>
          signal.aborted || report(fails ? "failure" : "success")
        );
      }, takes)
    );
  }

  const errors = calls.map(({ at, attempts, abortAfter: abortMs, ...rest }) =>
    delay(at).then(() =>
      retry((context) => attemptOf(attempts[context.attempt - 1], context), {
        ...rest,
        attempts: attempts.length,
        signal: abortMs && abortAfter(abortMs, "stop"),
        limiter: spiedLimiter,
        breaker,
        budget,
      })
    ).catch((error) => error)
  );
  const { value } = await advance(time, Promise.all(errors));
  assertEquals(value.filter((error) => error?.name === "AssertionError"), []);
  assertEquals(changes, model.changes);

  let tokensLeft = -1;
  await advance(
    time,
    retry(() => fail(tokensLeft++), { budget, attempts: 99, wait: 1 }),
  );
  assertEquals(tokensLeft, BURST - retryCount);
}

Deno.test("the breaker changes state as the model does, and refused attempts use nothing", () =>
  fc.assert(fc.asyncProperty(scenario, check), { ...RUNS, numRuns: 200 }));
