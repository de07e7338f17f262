import { assertEquals, assertStringIncludes } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { retry, until } from "@bide/async";
import {
  abortAfter,
  advance,
  fail,
  flush,
  never,
  record,
  settle,
} from "../support/clock.js";
import { runProgram } from "../support/processes.js";

const attemptNumber = ({ attempt }) => attempt;
const resolvesAfter = (ms) => ({ attempt }) => delay(ms).then(() => attempt);

Deno.test("onDiscard gets a value that arrives after its attemptTimeout", async () => {
  using time = new FakeTime(0);
  const seen = [];
  const onDiscard = (...args) => seen.push([...args, time.now]);
  const { at } = await advance(
    time,
    retry(resolvesAfter(150), { attempts: 1, attemptTimeout: 100, onDiscard }),
  );
  time.next();
  await flush();
  assertEquals([at, seen], [100, [[1, 150]]]);
});

Deno.test("onDiscard gets a rejected result after onRetry has finished, and is not awaited", async () => {
  using time = new FakeTime(0);
  const log = [];
  const { at } = await settle(
    time,
    until(attemptNumber, () => false, {
      attempts: 2,
      wait: 10,
      onRetry: ({ result }) => delay(5).then(() => log.push(`saw ${result}`)),
      onError: () => log.push("onError"),
      onDiscard: (value) => {
        log.push(`discarded ${value} at ${time.now}`);
        return never();
      },
    }),
  );
  assertEquals([at, log], [15, [
    "saw 1",
    "discarded 1 at 5",
    "onError",
    "discarded 2 at 15",
  ]]);
});

Deno.test("an onDiscard that aborts the call leaves no timer", async () => {
  using time = new FakeTime(0);
  const controller = new AbortController();
  const options = {
    wait: 10,
    signal: controller.signal,
    onDiscard: () => controller.abort("stop"),
  };
  assertEquals(await settle(time, until(() => false, options)), {
    at: 0,
    error: "stop",
  });
});

Deno.test("an error from onDiscard is uncaught, and does not change the call's outcome", async () => {
  const { stdout } = await runProgram(`
    process.on("uncaughtException", (error) => console.log(error.message));
    const onDiscard = (n) => { if (n === 1) throw new Error("sync"); return Promise.reject(new Error("async")); };
    bide.until(({ attempt }) => attempt, (n) => n === 3, { onDiscard }).then(console.log);`);
  for (const line of ["sync\n", "async\n", "3"]) {
    assertStringIncludes(stdout, line);
  }
});

for (const call of [until, retry]) {
  const test = (title, fn) =>
    Deno.test(`${call.name}() with drain ${title}`, fn);

  test("aborts an attempt on time, and starts the wait once the attempt has settled", async () => {
    using time = new FakeTime(0);
    const aborted = [];
    const options = { drain: true, attempts: 2, attemptTimeout: 100, wait: 10 };
    const run = await record(time, (fn) => call(fn, options), (context) => {
      context.signal.onabort = () => aborted.push(time.now);
      return resolvesAfter(150)(context);
    });
    assertEquals([run.calls, aborted, run.at], [[0, 160], [100, 260], 310]);
    assertStringIncludes(run.error.message, "Attempt 2 timed out");
  });

  test("has the same outcome as without drain, only later", async () => {
    for (
      const fn of [
        resolvesAfter(150),
        () => delay(150).then(() => fail("late")),
      ]
    ) {
      using time = new FakeTime(0);
      const start = (options) =>
        settle(time, call(fn, { drain: true, ...options }));
      assertEquals(
        await start({ signal: abortAfter(5, "stop"), duration: 50 }),
        { at: 150, error: "stop" },
      );
      const { at, error } = await start({
        signal: abortAfter(60, "stop"),
        attemptTimeout: 20,
        duration: 50,
      });
      assertEquals(at, 300);
      assertStringIncludes(error.message, "after 50ms");
    }
  });

  test("does not wait for an abandoned hook", async () => {
    using time = new FakeTime(0);
    const options = {
      drain: true,
      retryIf: () => true,
      onRetry: never,
      signal: abortAfter(5, "stop"),
    };
    assertEquals(await settle(time, call(fail, options)), {
      at: 5,
      error: "stop",
    });
  });
}

Deno.test("until() with drain waits for the condition, and only then discards its value", async () => {
  using time = new FakeTime(0);
  let discardedAt;
  const options = {
    drain: true,
    duration: 10,
    onDiscard: () => discardedAt = time.now,
  };
  const { at } = await settle(
    time,
    until(attemptNumber, () => delay(70), options),
  );
  assertEquals([at, discardedAt], [70, 70]);
});

Deno.test("with drain, onRetry is still told which attempt timed out", async () => {
  using time = new FakeTime(0);
  const onRetryCalls = [];
  await settle(
    time,
    retry(resolvesAfter(30), {
      attempts: 2,
      attemptTimeout: 10,
      wait: 1,
      drain: true,
      onRetry: ({ attempt, error }) =>
        onRetryCalls.push([time.now, attempt, error.name]),
    }),
  );
  assertEquals(onRetryCalls, [[30, 1, "TimeoutError"]]);
});
