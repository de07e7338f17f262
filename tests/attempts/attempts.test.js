// These tests cover the behaviour that until() and retry() share, except timing.
import {
  assert,
  assertEquals,
  assertInstanceOf,
  assertRejects,
  assertStrictEquals,
  assertStringIncludes,
} from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { retry, TimeoutError, until } from "@bide/async";
import {
  abortAfter,
  countingController,
  fail,
  never,
  record,
  settle,
} from "../support/clock.js";
import { runtime } from "../support/processes.js";

const boom = new Error("boom");
const throwBoom = () => fail(boom);
const always = () => true;

for (const call of [until, retry]) {
  const test = (title, fn) => Deno.test(`${call.name}() ${title}`, fn);

  test("makes its first call synchronously, and numbers attempts from 1", async () => {
    using time = new FakeTime(0);
    const seen = [];
    const promise = call(
      ({ attempt }) => seen.push(attempt) > 2 || fail(boom),
      {
        wait: 10,
        retryIf: always,
      },
    );
    assertEquals(seen, [1]);
    assertEquals(await settle(time, promise), { at: 20, value: true });
    assertEquals(seen, [1, 2, 3]);
  });

  test("gives each attempt its own signal, and aborts none that finished", async () => {
    using time = new FakeTime(0);
    const controller = new AbortController();
    const options = {
      signal: controller.signal,
      duration: 5000,
      attemptTimeout: 50,
    };
    const { signals } = await record(
      time,
      (fn) => call(fn, { ...options, retryIf: always }),
      ({ attempt }) => attempt > 1 || fail(boom),
    );
    controller.abort();
    assertEquals(new Set(signals).size, 2);
    assertEquals(signals.map(({ aborted }) => aborted), [false, false]);
  });

  test("calls nothing if the signal is already aborted", async () => {
    using time = new FakeTime(0);
    const signal = AbortSignal.abort("early");
    const run = await record(time, (fn) => call(fn, { signal, duration: 5 }));
    assertEquals([run.calls, run.error], [[], "early"]);
  });

  const STAGES = {
    "an attempt": [never, {}],
    "retryIf": [throwBoom, { retryIf: never }],
    "onRetry": [throwBoom, { retryIf: always, onRetry: never }],
    "a wait": [throwBoom, { retryIf: always, wait: 100 }],
  };
  for (const [stage, [fn, options]] of Object.entries(STAGES)) {
    test(`rejects with the caller's reason when aborted during ${stage}`, async () => {
      using time = new FakeTime(0);
      const reason = { custom: true };
      const signal = abortAfter(10, reason);
      const all = { ...options, signal, duration: 500 };
      const run = await record(time, (fn) => call(fn, all), fn);
      assertEquals([run.calls, run.at], [[0], 10]);
      assertStrictEquals(run.error, reason);
      assertStrictEquals(
        run.signals[0].reason,
        fn === never ? reason : undefined,
      );
    });

    test(`rejects at its deadline during ${stage}`, async () => {
      using time = new FakeTime(0);
      const run = await record(
        time,
        (fn) => call(fn, { ...options, duration: 50 }),
        fn,
      );
      assertEquals([run.calls, run.at], [[0], 50]);
    });
  }

  for (const hook of ["fn", "retryIf", "wait", "onRetry"]) {
    test(`stops when ${hook} itself aborts the signal`, async () => {
      using time = new FakeTime(0);
      const controller = new AbortController();
      const abort = () => {
        controller.abort("inside");
        return 1;
      };
      const options = {
        retryIf: always,
        [hook]: abort,
        signal: controller.signal,
      };
      const run = await record(
        time,
        (fn) => call(fn, options),
        hook === "fn" ? abort : throwBoom,
      );
      assertEquals([run.calls, run.error], [[0], "inside"]);
    });
  }

  for (const hook of ["retryIf", "wait", "onRetry"]) {
    test(`rejects with what ${hook} throws`, async () => {
      const asyncToo = hook === "wait" ? [] : [() => Promise.reject("hook")];
      for (const broken of [() => fail("hook"), ...asyncToo]) {
        using time = new FakeTime(0);
        const options = { retryIf: always, [hook]: broken, duration: 500 };
        const run = await record(time, (fn) => call(fn, options), throwBoom);
        assertEquals([run.calls, run.error], [[0], "hook"]);
      }
    });
  }

  test("gives an aborted signal to an abandoned attempt that reads it late", async () => {
    using time = new FakeTime(0);
    let context;
    const signal = abortAfter(5, "why");
    await settle(
      time,
      call((given) => {
        context = given;
        return never();
      }, { signal }),
    );
    assertEquals([context.signal.aborted, context.signal.reason], [
      true,
      "why",
    ]);
  });

  test("rejects with whatever the attempt threw, unchanged", async () => {
    for (
      const thrown of [undefined, null, 0, "text", Object.create(null), boom]
    ) {
      using time = new FakeTime(0);
      const run = await record(
        time,
        (fn) => call(fn, { attempts: 2 }),
        () => fail(thrown),
      );
      assert("error" in run);
      assertStrictEquals(run.error, thrown);
    }
  });

  test("awaits an async retryIf, and rejects with the error that it declines to retry", async () => {
    using time = new FakeTime(0);
    const retryIfCalls = [];
    const retryIf = (error, { attempt }) =>
      Promise.resolve(retryIfCalls.push([error, attempt]) < 2);
    const run = await record(
      time,
      (fn) => call(fn, { retryIf, wait: 5 }),
      ({ attempt }) => fail(`e${attempt}`),
    );
    assertEquals([retryIfCalls, run.error, run.at], [
      [["e1", 1], ["e2", 2]],
      "e2",
      5,
    ]);
  });

  test("awaits onRetry before each wait, and not after the last attempt", async () => {
    using time = new FakeTime(0);
    const seen = [];
    const options = {
      attempts: 3,
      retryIf: always,
      wait: ({ attempt, error }) => error === boom ? attempt * 100 : NaN,
      onRetry({ attempt, error, wait }) {
        seen.push([attempt, error, wait]);
        return delay(7);
      },
    };
    const run = await record(time, (fn) => call(fn, options), throwBoom);
    assertEquals(seen, [[1, boom, 100], [2, boom, 200]]);
    assertEquals([run.calls, run.at], [[0, 107, 314], 314]);
  });

  test("aborts the signal of an onRetry that it abandons", async () => {
    using time = new FakeTime(0);
    let seen;
    await settle(
      time,
      call(throwBoom, {
        retryIf: always,
        onRetry: ({ signal }) => {
          seen = signal;
          return never();
        },
        signal: abortAfter(5, "stop"),
      }),
    );
    assertEquals(seen.reason, "stop");
  });

  test("does not abort the signal of an onRetry that has thrown", async () => {
    let seen;
    const onRetry = ({ signal }) => {
      seen = signal;
      throwBoom();
    };
    await assertRejects(
      () => call(throwBoom, { retryIf: always, onRetry }),
      Error,
      "boom",
    );
    assertEquals(seen.aborted, false);
  });

  test("with overshoot, retries an attempt that failed before the deadline, however slow retryIf is", async () => {
    using time = new FakeTime(0);
    const retryIf = () => delay(100).then(always);
    const options = { duration: 50, overshoot: true, wait: 10, retryIf };
    const run = await record(time, (fn) => call(fn, options), throwBoom);
    assertEquals([run.calls, run.at], [[0, 110], 210]);
  });

  test("aborts an attempt at attemptTimeout, and retries without calling retryIf", async () => {
    using time = new FakeTime(0);
    const options = {
      attemptTimeout: 100,
      wait: 10,
      retryIf: throwBoom,
      message: "db",
    };
    const run = await record(time, (fn) => call(fn, options), ({ attempt }) => {
      // The first attempt resolves late, while the second is running.
      return delay([150, 60][attempt - 1]).then(() => `answer ${attempt}`);
    });
    assertEquals([run.calls, run.at, run.value], [[0, 110], 170, "answer 2"]);
    assertInstanceOf(run.signals[0].reason, TimeoutError);
    assertEquals(
      run.signals[0].reason.message,
      "db: Attempt 1 timed out after 100ms",
    );
    assertEquals(run.signals[1].aborted, false);
  });

  test("stops when an attempt's timeout makes the caller abort", async () => {
    using time = new FakeTime(0);
    const controller = new AbortController();
    const options = { attemptTimeout: 5, signal: controller.signal };
    const run = await record(time, (fn) => call(fn, options), ({ signal }) => {
      signal.addEventListener("abort", () => controller.abort("linked"));
      return never();
    });
    assertEquals([run.calls, run.error], [[0], "linked"]);
  });

  test("uses the first outcome of a thenable that settles several times", async () => {
    const thenable = {
      then: (resolve, reject) => {
        resolve(1);
        resolve(2);
        reject(3);
      },
    };
    assertEquals(await call(() => thenable, {}), 1);
  });

  test("shares one listener among 10,000 calls, and leaves none", async () => {
    const controller = countingController();
    const { signal } = controller;
    const many = (fn) =>
      Array.from({ length: 10_000 }, () => call(fn, { signal }));
    const passing = many(() => Promise.resolve(1));
    assertEquals(controller.listeners, 1);
    await Promise.all(passing);
    assertEquals(controller.listeners, 0);
    const stuck = many(never);
    signal.dispatchEvent(new Event("abort"));
    assertEquals(controller.listeners, 1);
    controller.abort("all");
    const reasons = (await Promise.allSettled(stuck)).map(({ reason }) =>
      reason
    );
    assertEquals([new Set(reasons), controller.listeners], [
      new Set(["all"]),
      0,
    ]);
  });

  test("rejects when a wait function returns no number", async () => {
    const run = (ms) => call(throwBoom, { retryIf: always, wait: () => ms });
    await assertRejects(() => run(NaN), RangeError, "'wait'");
    await assertRejects(() => run(undefined), TypeError, "received undefined");
  });
}

const hangOnSixthAttempt = ({ attempt }) => attempt < 6 ? attempt : never();
const failWithValue = (value) => fail(new Error(`failure number ${value}`));
const TIMED_OUT_CALLS = {
  "the builder": () =>
    retry(hangOnSixthAttempt).withRetryDelay(10).withDeadline(100).until(
      failWithValue,
    ),
  "retry()": () =>
    retry(async (context) => failWithValue(await hangOnSixthAttempt(context)), {
      wait: 10,
      attempts: 9,
      duration: 100,
    }),
  "until()": () =>
    until(hangOnSixthAttempt, failWithValue, {
      wait: 10,
      duration: 100,
      retryIf: always,
    }),
};

for (const [name, start] of Object.entries(TIMED_OUT_CALLS)) {
  Deno.test(`${name}, timing out in the sixth attempt, reports the fifth failure and the caller's stack`, async () => {
    using time = new FakeTime(0);
    async function awaitingCaller() {
      await start();
    }
    const { error, at } = await settle(time, awaitingCaller());
    assertEquals([at, error.cause.message], [100, "failure number 5"]);
    assertStringIncludes(error.message, "failure number 5");
    if (runtime !== "bun") assertStringIncludes(error.stack, "awaitingCaller");
  });
}
