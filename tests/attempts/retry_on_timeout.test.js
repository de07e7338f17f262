import { assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { retry, retryable, until } from "@bide/async";
import { fail, never, record } from "../support/clock.js";
import { assertWarnings } from "../support/warnings.js";

Deno.test("with retryOnTimeout: false, a timeout ends the call and an error does not", async () => {
  const options = {
    attemptTimeout: 50,
    wait: 10,
    retryIf: () => true,
    retryOnTimeout: false,
  };
  for (const call of [retry, until]) {
    using time = new FakeTime(0);
    const { calls, signals, at, error } = await record(
      time,
      (fn) => call(fn, options),
      ({ attempt }) => attempt === 1 ? fail("first") : never(),
    );
    assertEquals([calls, at, error.name], [[0, 10], 60, "TimeoutError"]);
    assertEquals([error.cause, signals[1].reason], ["first", error]);
  }
  using time = new FakeTime(0);
  const start = (fn) => retryable(fn, options)({});
  assertEquals((await record(time, start, never)).calls, [0]);
});

Deno.test("a retryOnTimeout that is no boolean is ignored with a warning", () =>
  assertWarnings([[
    `let count = 0;
    const options = { retryOnTimeout: 0, attemptTimeout: 1, wait: 1 };
    await bide.retry(() => ++count < 2 ? new Promise(() => {}) : 1, options);`,
    "The option 'retryOnTimeout' is ignored when you retry: write true or false",
  ]]));
