import {
  assertEquals,
  assertInstanceOf,
  assertStrictEquals,
} from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { backoff, retry, retryable, TimeoutError, until } from "@bide/async";
import { fail, never, settle } from "../support/clock.js";

const attemptError = new Error("refused");
const failAttempt = () => fail(attemptError);

const CALLS = {
  "retry()": retry,
  "retryable()": (fn, options) => retryable(fn, options)(),
  "until()": (fn, options) => until(fn, { retryIf: () => true, ...options }),
};

for (const [name, call] of Object.entries(CALLS)) {
  Deno.test(`${name} gives the attempt's error as the cause when wait returns an invalid value`, async () => {
    using time = new FakeTime(0);
    for (
      const [wait, ErrorClass] of [
        [() => NaN, RangeError],
        [() => undefined, TypeError],
        [() => backoff(), TypeError],
      ]
    ) {
      const { error } = await settle(time, call(failAttempt, { wait }));
      assertInstanceOf(error, ErrorClass);
      assertStrictEquals(error.cause, attemptError);
      assertEquals(Object.keys(error), []);
    }
    const options = { attemptTimeout: 5, wait: () => NaN };
    const { error } = await settle(time, call(never, options));
    assertInstanceOf(error.cause, TimeoutError);
  });

  for (const hook of ["retryIf", "wait", "onRetry"]) {
    Deno.test(`${name} gives the attempt's error as the cause when ${hook} outlasts the duration`, async () => {
      using time = new FakeTime(0);
      const options = { [hook]: never, duration: 50 };
      const { at, error } = await settle(time, call(failAttempt, options));
      assertEquals(at, 50);
      assertStrictEquals(error.cause, attemptError);
    });

    Deno.test(`${name} rejects with the error that ${hook} throws, and gives it the attempt's as its cause`, async () => {
      using time = new FakeTime(0);
      const hookError = new RangeError("from the hook");
      const options = { [hook]: () => fail(hookError) };
      const { error } = await settle(time, call(failAttempt, options));
      assertStrictEquals(error, hookError);
      assertStrictEquals(error.cause, attemptError);
    });
  }
}

Deno.test("until() gives an invalid wait no cause if no attempt has thrown", async () => {
  using time = new FakeTime(0);
  const { error } = await settle(time, until(() => 0, { wait: () => NaN }));
  assertInstanceOf(error, RangeError);
  assertEquals("cause" in error, false);
});

Deno.test("an error that the onError of until() throws gets the last attempt's as its cause", async () => {
  const onError = () => fail(new Error("from the hook"));
  const options = { attempts: 1, retryIf: () => true, onError };
  assertStrictEquals(
    (await until(failAttempt, options).catch((error) => error)).cause,
    attemptError,
  );
});

Deno.test("a hook's error is left as it is if it is frozen, has a cause or is the attempt's own", async () => {
  for (
    const hookError of [
      Object.freeze(new Error()),
      new Error("", { cause: 1 }),
      attemptError,
    ]
  ) {
    const { cause } = hookError;
    const retryIf = () => fail(hookError);
    assertStrictEquals(
      await retry(failAttempt, { retryIf }).catch((error) => error),
      hookError,
    );
    assertStrictEquals(hookError.cause, cause);
  }
});
