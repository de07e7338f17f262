// A budget's tokens and a limiter's rate are used only by attempts that start.
import FakeTimers from "@sinonjs/fake-timers";
import { assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import {
  limiter,
  retry,
  retryBudget,
  sleep,
  timeout,
  until,
} from "@bide/async";
import {
  abortAfter,
  advance,
  fail,
  settle,
  setWallClock,
} from "../support/clock.js";

/** Unlike FakeTime, this clock runs microtasks between timers, as hosts do. */
function clockWithMicrotasks() {
  const clock = FakeTimers.install({
    toFake: ["setTimeout", "clearTimeout", "Date"],
  });
  return Object.assign(clock, { [Symbol.dispose]: () => clock.uninstall() });
}

async function countRetriesLeft(time, budget) {
  let count = -1;
  const options = { budget, wait: 1, attempts: 100 };
  await advance(time, retry(() => fail(count++), options));
  return count;
}

Deno.test("a token is spent only on a retry that starts", async () => {
  const endings = {
    duration: () => ({ wait: 60_000, duration: 100 }),
    abort: () => ({ wait: 60_000, signal: abortAfter(5, "stop") }),
    "wait declines": () => ({ wait: () => false }),
    "wait throws": () => ({ wait: fail }),
    "onRetry throws": () => ({ onRetry: fail }),
    "full queue": () => ({
      limiter: limiter({ rate: { count: 1, per: 999 }, maxPending: 0 }),
    }),
    "queued at the deadline": () => ({
      limiter: limiter({ rate: { count: 1, per: 999 } }),
      duration: 500,
    }),
  };
  for (const [name, optionsFor] of Object.entries(endings)) {
    for (const call of [retry, until]) {
      using time = new FakeTime(0);
      const budget = retryBudget({ ratio: 0, burst: 3 });
      const options = { budget, retryIf: () => true, ...optionsFor() };
      await advance(time, call(() => fail("down"), options));
      assertEquals([name, await countRetriesLeft(time, budget)], [name, 3]);
    }
  }
});

const WITH_200_MS = {
  "retry's duration": (api, work) =>
    retry(work, { limiter: api, duration: 200 }),
  "duration, through an adapter": (api, work) =>
    retry(work, {
      limiter: { run: (...args) => api.run(...args) },
      duration: 200,
    }),
  "retry around run": (api, work) =>
    retry(({ signal }) => api.run(work, { signal }), { duration: 200 }),
  "until around run": (api, work) =>
    until(({ signal }) => api.run(work, { signal }), () => true, {
      duration: 200,
    }),
  "timeout around retry": (api, work) =>
    timeout(({ signal }) => retry(work, { limiter: api, signal }), 200),
  "the caller's own timeout": (api, work) =>
    api.run(work, {
      signal: abortAfter(200, new DOMException("", "TimeoutError")),
    }),
};

for (const [name, call] of Object.entries(WITH_200_MS)) {
  Deno.test(`a queued call whose deadline is due does not start: ${name}`, async () => {
    using time = clockWithMicrotasks();
    using api = limiter({ limit: 1 });
    const starts = [];
    const work = ({ signal }) => (starts.push(time.now), sleep(30, { signal }));
    const settled = Promise.allSettled(
      Array.from({ length: 30 }, () => call(api, work)),
    );
    const at = await time.runAllAsync();
    const value = await settled;
    assertEquals(starts, [0, 30, 60, 90, 120, 150, 180]);
    assertEquals(at, 200);
    assertEquals(
      value.filter(({ status }) => status === "fulfilled").length,
      6,
    );
  });
}

Deno.test("a call with time left starts when the one before it times out", async () => {
  using time = new FakeTime(0);
  using api = limiter({ limit: 1 });
  const runFor = (ms, work) =>
    timeout(({ signal }) => api.run(work, { signal }), ms);
  runFor(100, ({ signal }) => sleep(999, { signal })).catch(String);
  assertEquals(await settle(time, runFor(101, () => "ran")), {
    at: 100,
    value: "ran",
  });
});

Deno.test("a queued call starts just before its deadline, and after the clock has jumped past it", async () => {
  for (const [turnAt, jumpMs] of [[199, 0], [100, 3_600_000]]) {
    using time = new FakeTime(0);
    using api = limiter();
    api.pause(turnAt);
    const call = retry(() => "ran", { limiter: api, duration: 200 });
    setWallClock(() => time.now + jumpMs);
    assertEquals(await settle(time, call), { at: turnAt, value: "ran" });
  }
});
