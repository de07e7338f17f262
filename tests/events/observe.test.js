import { AsyncLocalStorage } from "node:async_hooks";
import { assertEquals, assertThrows } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import {
  circuitBreaker,
  limiter,
  limiterGroup,
  map,
  observe,
  retry,
  retryable,
  retryBudget,
  timeout,
  until,
} from "@bide/async";
import { runScripts } from "@bide/async/scripts";
import {
  abortAfter,
  advance,
  fail,
  never,
  settle,
  setWallClock,
} from "../support/clock.js";
import { recordEvents } from "../support/events.js";
import { grantAll, withFakeRedis } from "../support/fake_redis.js";
import { assertPrints, sandbox } from "../support/processes.js";
import { assertWarnings } from "../support/warnings.js";

const down = () => fail("down");

Deno.test("a retried call gives its events in order, with exact times", async () => {
  using time = new FakeTime(0);
  using events = recordEvents();
  using api = limiter({ name: "quota" });
  api.pause(7);
  const work = ({ attempt }) => delay(10).then(() => attempt === 2 || down());
  await settle(time, retry(work, { name: "users", wait: 100, limiter: api }));
  const task = {
    type: "task",
    name: "quota",
    outcome: "started",
    error: undefined,
  };
  const attempt = { type: "attempt", name: "users", ms: 10 };
  const success = { outcome: "success", error: undefined };
  assertEquals(events.all, [
    { type: "pause", name: "quota", ms: 7 },
    { ...task, queuedMs: 7 },
    { ...attempt, attempt: 1, waitedMs: 0, outcome: "failure", error: "down" },
    { ...task, queuedMs: 0 },
    { ...attempt, attempt: 2, waitedMs: 100, ...success },
    { type: "call", name: "users", attempts: 2, ms: 127, ...success },
  ]);
});

Deno.test("each way that a call ends has its outcome", async () => {
  const cancelledLater = () => {
    const api = limiter();
    setTimeout(api.cancel, 5);
    return api;
  };
  const full = () => limiter({ rate: { count: 1, per: 9 }, maxPending: 0 });
  for (
    const [start, expected] of [
      [() => retry(String, {}), "success > success"],
      [() => retryable(String)(), "success > success"],
      [async () => await retry(String), "success > success"],
      [() => retry(down, { attempts: 2 }), "failure failure > exhausted"],
      [() => until(() => 0, { attempts: 1 }), "failure > exhausted"],
      [() => until(never, { duration: 5, onError() {} }), "timeout > timeout"],
      [() => retry(never, { duration: 5 }), "timeout > timeout"],
      [() => retry(down, { duration: 5, wait: 9 }), "failure > timeout"],
      [
        () => retry(never, { attemptTimeout: 5, attempts: 1 }),
        "timeout > exhausted",
      ],
      [
        () => retry(never, { attemptTimeout: 5, retryOnTimeout: false }),
        "timeout > declined",
      ],
      [() => retry(down, { retryIf: () => false }), "failure > declined"],
      [() => retry(down, { wait: () => false }), "failure > declined"],
      [() => retry(down, { onRetry: down }), "failure > declined"],
      [
        () => retry(down, { budget: retryBudget({ burst: 0 }) }),
        "failure > budget",
      ],
      [() => retry(down, { limiter: full(), wait: 1 }), "failure > refused"],
      [
        () => retry(down, { breaker: circuitBreaker({ failures: 1 }) }),
        "failure > refused",
      ],
      [() => circuitBreaker().run(down), "failure > exhausted"],
      [
        () => retry(never, { signal: abortAfter(5, "stop") }),
        "aborted > aborted",
      ],
      [() => retry(never, { limiter: cancelledLater() }), "aborted > aborted"],
      [() => retry(down, { signal: AbortSignal.abort() }), " > aborted"],
    ]
  ) {
    using time = new FakeTime(0);
    using events = recordEvents();
    const { error } = await advance(time, start());
    const outcomesOf = (type) =>
      events.ofType(type).map(({ outcome }) => outcome).join(" ");
    assertEquals(
      [`${start}`, `${outcomesOf("attempt")} > ${outcomesOf("call")}`],
      [`${start}`, expected],
    );
    assertEquals(events.ofType("call")[0].error === error, true);
  }
});

Deno.test("a limiter reports rejected tasks, pauses and resumes, and a Redis limiter has no name", async () => {
  using time = new FakeTime(0);
  using events = recordEvents();
  const options = { maxPending: 1, queueTimeout: 20, pauseFor: () => Infinity };
  using api = limiterGroup((name) => limiter({ ...options, name })).get("a");
  await api.run(down).catch(String);
  await advance(time, Promise.allSettled([api.run(down), api.run(down)]));
  api.resume();
  const redis = withFakeRedis(time, grantAll).api;
  await redis.run(String);
  await redis.idle();
  const summaryOf = (
    { name, outcome, ms, queuedMs, error },
  ) => [name, outcome ?? "pause", ms ?? queuedMs, error?.code];
  assertEquals(events.all.map(summaryOf), [
    ["a", "started", 0, undefined],
    ["a", "pause", Infinity, undefined],
    ["a", "rejected", 0, "ERR_QUEUE_FULL"],
    ["a", "rejected", 20, "ERR_QUEUE_TIMEOUT"],
    ["a", "pause", 0, undefined],
    [undefined, "started", 0, undefined],
  ]);
});

Deno.test("a breaker reports each change of state, and its run has its name", async () => {
  using time = new FakeTime(0);
  using events = recordEvents();
  const breaker = circuitBreaker({ name: "pay", failures: 1, cooldown: 5 });
  await breaker.run(down).catch(String);
  time.tick(5);
  await breaker.run(String);
  const change = (state, error) => ({
    type: "breaker",
    name: "pay",
    state,
    error,
  });
  assertEquals(events.ofType("breaker"), [
    change("open", "down"),
    change("half-open"),
    change("closed"),
  ]);
  assertEquals(events.ofType("call").map(({ name }) => name), ["pay", "pay"]);
});

Deno.test("the library's own uses of its engines give no events", async () => {
  using box = sandbox();
  using events = recordEvents();
  await timeout(String, 1_000);
  await map([1, 2], String, { limit: 1, rate: { count: 9, per: 1 } });
  const files = [box.sh("a.sh", "exit 1")];
  await runScripts(files, { label: true, attempts: 2 }).catch(String);
  using group = limiterGroup(() => limiter());
  await group.get("key").idle();
  assertEquals(events.all, []);
});

Deno.test("a listener runs in its caller's context, even when a timer of the limiter refuses the call", async () => {
  const storage = new AsyncLocalStorage();
  const seen = [];
  const stop = observe(({ type, name }) =>
    type === "call" && seen.push([name, storage.getStore()])
  );
  using api = limiter({ limit: 1, queueTimeout: 5 });
  const refuseAll = () => [0, 60_000];
  using redis = withFakeRedis({}, refuseAll, { maxPending: 0 }).api;
  const calls = Object.entries({ ran: api, expired: api, full: redis }).map((
    [name, limiter],
  ) => storage.run(name, () => retry(() => delay(40), { name, limiter })));
  await Promise.allSettled(calls);
  await redis.idle();
  stop();
  storage.disable();
  assertEquals(seen.sort(), [["expired", "expired"], ["full", "full"], [
    "ran",
    "ran",
  ]]);
});

Deno.test("a listener may remove itself or another, add one, or call the library", async () => {
  const seen = [];
  const note = (label) => ({ type, name }) =>
    seen.push(`${label} ${type} ${name}`);
  using api = limiter({ limit: 1, name: "api" });
  let nested, stopAdded;
  const stopFirst = observe((event) => {
    note("first")(event);
    stopFirst();
    stopSecond();
    stopAdded = observe(note("added"));
    nested = api.run(() => "nested");
  });
  const stopSecond = observe(note("second"));
  const stopThird = observe(() => {});
  assertEquals([await api.run(() => "outer"), await nested], [
    "outer",
    "nested",
  ]);
  stopAdded();
  stopThird();
  assertEquals(seen, ["first task api", "added task api"]);
});

Deno.test("one function that is added twice is removed twice", async () => {
  let count = 0;
  const listener = () => count++;
  const [stopOne, stopOther] = [observe(listener), observe(listener)];
  stopOne();
  stopOne();
  await retry(String, {});
  stopOther();
  await retry(String, {});
  assertEquals(count, 2);
});

Deno.test("a listener's error is uncaught, and changes neither the call nor other listeners", () =>
  assertPrints(
    `process.on("uncaughtException", (error) => console.log("uncaught " + error));
    const types = [];
    bide.observe(({ type }) => { throw type; });
    bide.observe(({ type }) => types.push(type));
    const result = await bide.retry(() => "done", { limiter: bide.limiter() });
    await bide.sleep(1);
    console.log(result, types.join());`,
    "uncaught task\nuncaught attempt\nuncaught call\ndone task,attempt,call\n",
  ));

Deno.test("with no listener, no clock is read, even by a call that began with one", async () => {
  using time = new FakeTime(0);
  using api = limiter();
  const call = () =>
    retry(down, { limiter: api, breaker: circuitBreaker(), wait: 5 });
  const stop = observe(() => {});
  const earlier = call();
  stop();
  let readCount = 0;
  setWallClock(() => (readCount++, time.now));
  await settle(time, Promise.allSettled([earlier, call()]));
  assertEquals(readCount, 0);
});

Deno.test("observe() and a limiter check their arguments, and retry ignores another kind of name in silence", async () => {
  for (const bad of [undefined, null, {}, "log"]) {
    assertThrows(
      () => observe(bad),
      TypeError,
      "'listener' must be a function",
    );
  }
  assertThrows(
    () => limiter({ name: 1 }),
    TypeError,
    "'name' must be a string",
  );
  using events = recordEvents();
  await retry(String, { name: { first: "Ada" } });
  assertEquals(events.all.map(({ name }) => name), [undefined, undefined]);
  await assertWarnings([[
    "await bide.retry(String, { name: 5, names: [], nmae: 1 })",
  ]]);
});
