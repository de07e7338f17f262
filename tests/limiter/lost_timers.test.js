// A fake clock is removed with our timers on it. A task that is lost here hangs,
// or lets the process end.
import { assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import sinon from "@sinonjs/fake-timers";
import { limiter, timeout } from "@bide/async";
import { advance } from "../support/clock.js";
import { assertPrints, runProgram, runtime } from "../support/processes.js";

const PER = 40;

function sinonFaking(...clocks) {
  return () => {
    const toFake = ["setTimeout", "clearTimeout", ...clocks];
    const clock = sinon.install({ toFake, now: 1e13 });
    return { tick: clock.tick, [Symbol.dispose]: () => clock.uninstall() };
  };
}

const CLOCKS = {
  "FakeTime, in the past": () => new FakeTime(0),
  "FakeTime, at present": () => new FakeTime(),
  "sinon, with timers alone": sinonFaking(),
  "sinon, with Date": sinonFaking("Date"),
  "sinon, with both clocks": sinonFaking("Date", "performance"),
};

const runAll = (api, count) =>
  Promise.all(Array.from({ length: count }, (_, id) => api.run(() => id)));

for (const [name, install] of Object.entries(CLOCKS)) {
  Deno.test(`a limiter keeps working after its clock has been removed: ${name}`, async () => {
    const cases = [];
    for (const ranBefore of [0, 1e9]) {
      for (const ranAfter of [0, PER - 1]) {
        for (const tasks of [1, 2, 3]) {
          using clock = install();
          const api = limiter({ rate: { count: 2, per: PER } });
          clock.tick(ranBefore);
          const earlier = runAll(api, tasks);
          if (tasks === 1) api.pause(PER);
          clock.tick(ranAfter);
          cases.push({ api, earlier });
        }
      }
    }
    await Promise.all(cases.map(async ({ api, earlier }) => {
      const both = () => Promise.all([runAll(api, 3), earlier]);
      assertEquals((await timeout(both, 20_000))[0], [0, 1, 2]);
      api.cancel();
    }));
  });
}

Deno.test("from one fake clock to the next, a permit expires within one window", async () => {
  const api = limiter({ rate: { count: 1, per: 60_000 } });
  {
    using _ = new FakeTime(0);
    await api.run(String);
  }
  using time = new FakeTime(0);
  assertEquals((await advance(time, runAll(api, 2))).at, 120_000);
  api.cancel();
});

Deno.test("a timer that is silently dropped is recovered soon after it was due", async () => {
  using time = new FakeTime(0);
  const { now } = performance;
  const fake = setTimeout;
  let drops = true;
  performance.now = () => time.now;
  globalThis.setTimeout = (callback, ms) => fake(drops ? String : callback, ms);
  try {
    using api = limiter({ rate: { count: 1, per: 60_000 } });
    api.run(String);
    drops = false;
    time.tick(50_000);
    assertEquals((await advance(time, api.run(String))).at, 60_500);
  } finally {
    performance.now = now;
  }
});

Deno.test("a fake setTimeout alone controls a limiter, whatever the clocks say", () => {
  const { tick, [Symbol.dispose]: uninstall } = sinonFaking()();
  const [date, monotonic] = [Date.now, performance.now];
  try {
    using api = limiter({ rate: { count: 1, per: 100 } });
    api.run(String);
    Date.now = performance.now = () => 1e15;
    api.run(String);
    tick(99);
    assertEquals(api.pending, 1);
    tick(1);
    assertEquals(api.pending, 0);
  } finally {
    [Date.now, performance.now] = [date, monotonic];
    uninstall();
  }
});

Deno.test("the process stays alive for tasks that wait behind a lost timer", () =>
  assertPrints(
    `const api = bide.limiter({ rate: { count: 2, per: 20 } });
    const real = setTimeout;
    globalThis.setTimeout = () => 1;
    api.run(String);
    globalThis.setTimeout = real;
    for (const n of [1, 2, 3, 4]) api.run(() => console.log("task " + n));`,
    "task 1\ntask 2\ntask 3\ntask 4\n",
  ));

if (runtime === "node") {
  Deno.test("a limiter keeps working after the mock timers of node:test have been reset", async () => {
    const { status, stdout } = await runProgram(`
      import { mock } from "node:test";
      for (const apis of [["setTimeout"], ["setTimeout", "Date"]]) {
        for (const ms of [0, 19]) {
          const api = bide.limiter({ rate: { count: 2, per: 20 } });
          mock.timers.enable({ apis });
          api.run(String);
          mock.timers.tick(ms);
          mock.timers.reset();
          console.log(...await Promise.all(["a", "b", "c"].map((name) => api.run(() => name))));
        }
      }`);
    assertEquals([status, stdout], [0, "a b c\n".repeat(4)]);
  });
}
