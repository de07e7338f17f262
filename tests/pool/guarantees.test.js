// These guarantees are tested for every function that runs on the pool.
import { assert, assertEquals, assertStrictEquals } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import * as bide from "@bide/async";
import {
  abortAfter,
  advance,
  countingController,
  fail,
  flush,
  never,
  settle,
} from "../support/clock.js";
import { FAMILY } from "../support/pool_family.js";

const range = (n) => Array.from({ length: n }, (_, i) => i);

/** Returns an iterable that counts its reads, and how often it was closed. */
function trackedSource(kind, next) {
  const state = { pulled: 0, closed: 0 };
  const wrap = kind === "async"
    ? (step) => Promise.resolve().then(step)
    : (step) => step();
  const iterator = {
    next: () => wrap(() => next(state.pulled++)),
    return: () => (state.closed++, wrap(() => ({ done: true }))),
  };
  const key = kind === "async" ? Symbol.asyncIterator : Symbol.iterator;
  return Object.assign(state, { items: { [key]: () => iterator } });
}

const yielded = (value) => ({ value, done: false });

for (
  const [name, { call, stopsAtFailure, takesItems }] of Object.entries(FAMILY)
) {
  const test = (title, ...rest) => Deno.test(`${name}() ${title}`, ...rest);

  const startTimes = async (n, ms, options) => {
    using time = new FakeTime(0);
    const starts = [];
    const work = () => (starts.push(time.now), ms ? delay(ms) : undefined);
    const outcome = await settle(time, call(range(n), work, options));
    assert("value" in outcome);
    return [starts, outcome.at];
  };

  test("obeys limit and series, and has no concurrency limit by default", async () => {
    assertEquals(await startTimes(5, 10, { limit: 2 }), [
      [0, 0, 10, 10, 20],
      30,
    ]);
    assertEquals(await startTimes(3, 10, { series: true }), [[0, 10, 20], 30]);
    assertEquals(await startTimes(3, 10, {}), [[0, 0, 0], 10]);
    assertEquals(await startTimes(0, 10, {}), [[], 0]);
  });

  test("obeys the rate limit, with or without limit, and settles as soon as the last task ends", async () => {
    const rate = { count: 2, per: 100 };
    assertEquals(await startTimes(5, 0, { rate }), [
      [0, 0, 100, 100, 200],
      200,
    ]);
    assertEquals(await startTimes(4, 500, { rate }), [[0, 0, 100, 100], 600]);
    assertEquals(await startTimes(5, 30, { rate, limit: 1 }), [[
      0,
      30,
      100,
      130,
      200,
    ], 230]);
    assertEquals(
      await startTimes(2, 0, { rate: { count: Infinity, per: 9 } }),
      [[0, 0], 0],
    );
  });

  test("passes thisArg, reports progress, and aborts no finished task", async () => {
    const controller = countingController();
    const thisArg = {};
    const progress = [];
    const signals = new Set();
    await call(range(2), function (_, { signal }) {
      assertStrictEquals(this, thisArg);
      signals.add(signal);
    }, {
      thisArg,
      signal: controller.signal,
      onProgress: (step) => progress.push(step),
    });
    assertEquals(controller.listeners, 0);
    controller.abort();
    assertEquals(progress, [{ done: 1, total: 2 }, { done: 2, total: 2 }]);
    assertEquals([...signals].map(({ aborted }) => aborted), [false, false]);
  });

  test("starts nothing if the signal is already aborted", async () => {
    using time = new FakeTime(0);
    let calls = 0;
    const promise = call(range(2), () => calls++, {
      signal: AbortSignal.abort("early"),
    });
    assertEquals([await settle(time, promise), calls], [{
      at: 0,
      error: "early",
    }, 0]);
  });

  test("rejects at once on abort, and a task that reads its signal afterwards sees the reason", async () => {
    using time = new FakeTime(0);
    const contexts = [];
    const options = {
      limit: 2,
      rate: { count: 9, per: 999 },
      signal: abortAfter(10, "stop"),
    };
    const promise = call(
      range(5),
      (_, context) => (contexts.push(context), never()),
      options,
    );
    assertEquals(await settle(time, promise), { at: 10, error: "stop" });
    assertEquals(contexts.map(({ signal }) => signal.reason), ["stop", "stop"]);
  });

  test("stops when a task itself aborts the signal", async () => {
    using time = new FakeTime(0);
    const controller = new AbortController();
    let calls = 0;
    const work = () => (calls++, controller.abort("inside"));
    const { error } = await settle(
      time,
      call(range(5), work, { signal: controller.signal }),
    );
    assertEquals([error, calls], ["inside", 1]);
  });

  test("with drain, settles only when every started task has", async () => {
    using time = new FakeTime(0);
    const options = { limit: 2, drain: true, signal: abortAfter(10, "stop") };
    const promise = call(
      range(5),
      (i) => delay(50 + i).then(() => fail("late")),
      options,
    );
    assertEquals(await settle(time, promise), { at: 51, error: "stop" });
  });

  test("rejects with what onProgress throws", async () => {
    for (
      const onProgress of [() => fail("hook"), () => Promise.reject("hook")]
    ) {
      using time = new FakeTime(0);
      const promise = call(range(2), (i) => i ? never() : delay(5), {
        onProgress,
      });
      assertEquals(await settle(time, promise), { at: 5, error: "hook" });
    }
  });

  if (stopsAtFailure) {
    test("reports the first failure, aborts the rest, and ignores later failures", async () => {
      using time = new FakeTime(0);
      const signals = [];
      const promise = call(range(9), (i, { signal }) => {
        signals.push(signal);
        return i === 0
          ? delay(99, { signal })
          : delay(i * 10).then(() => fail(`task ${i}`));
      }, { limit: 3 });
      assertEquals(await advance(time, promise), { at: 10, error: "task 1" });
      while (time.next()) await flush();
      assertEquals(signals.map(({ reason }) => reason?.name), [
        "AbortError",
        undefined,
        "AbortError",
      ]);
    });

    test("rejects with a thrown undefined, and starts nothing after it", async () => {
      using time = new FakeTime(0);
      let calls = 0;
      const outcome = await settle(
        time,
        call(range(3), () => (calls++, fail(undefined)), {}),
      );
      assertEquals([outcome, calls], [{ at: 0, error: undefined }, 1]);
    });
  }

  if (!takesItems) continue;

  for (const kind of ["sync", "async"]) {
    test(`reads its ${kind} source lazily, and closes it when the call ends early`, async () => {
      using time = new FakeTime(0);
      const source = trackedSource(kind, yielded);
      await settle(
        time,
        call(source.items, never, { limit: 3, signal: abortAfter(5) }),
      );
      assertEquals([source.pulled, source.closed], [3, 1]);
    });

    test(`rejects when its ${kind} source throws on its third item`, {
      // mapIterable() first delivers the results of the earlier items.
      ignore: name === "mapIterable",
    }, async () => {
      using time = new FakeTime(0);
      const source = trackedSource(
        kind,
        (i) => i === 2 ? fail("source") : yielded(i),
      );
      const signals = [];
      const work = (_, { signal }) => (signals.push(signal), never());
      assertEquals(
        (await settle(time, call(source.items, work, {}))).error,
        "source",
      );
      assertEquals([signals.map(({ aborted }) => aborted), source.closed], [[
        true,
        true,
      ], 0]);
    });

    test(`sees the end of its ${kind} source without waiting for the rate limit`, async () => {
      using time = new FakeTime(0);
      const source = trackedSource(kind, (i) => ({ value: i, done: i === 2 }));
      const totals = [];
      const options = {
        rate: { count: 1, per: 100 },
        onProgress: ({ total }) => totals.push(total),
      };
      assertEquals(
        (await settle(time, call(source.items, () => {}, options))).at,
        100,
      );
      assertEquals([totals, source.closed], [[undefined, undefined], 0]);
    });
  }

  test("does not wait for a stalled source on abort, even with drain", async () => {
    using time = new FakeTime(0);
    let resume;
    async function* stalled() {
      yield 0;
      await new Promise((_, reject) => resume = reject);
    }
    const promise = call(stalled(), () => {}, {
      drain: true,
      signal: abortAfter(5, "stop"),
    });
    assertEquals(await settle(time, promise), { at: 5, error: "stop" });
    resume("a late error is silent");
    await flush();
  });
}

const SERIAL_FUNCTIONS = {
  "loopUntil()": (work, options) =>
    bide.loopUntil(() => false, (_, context) => work(context), options),
  "doUntil()": (work, options) =>
    bide.doUntil((_, context) => work(context), () => false, options),
  "tryThen()": (work, options) =>
    bide.tryThen(fail, (_, context) => work(context), options),
};

for (const [name, call] of Object.entries(SERIAL_FUNCTIONS)) {
  Deno.test(`${name} passes an abort to the running step, and rejects with the error of a step`, async () => {
    using time = new FakeTime(0);
    const signals = [];
    const hang = ({ signal }) => (signals.push(signal), never());
    assertEquals(
      await settle(time, call(hang, { signal: abortAfter(5, "stop") })),
      { at: 5, error: "stop" },
    );
    assertEquals(
      (await settle(time, call(hang, { signal: AbortSignal.abort("early") })))
        .error,
      "early",
    );
    assertEquals(signals.map(({ reason }) => reason), ["stop"]);
    const controller = countingController();
    const outcome = await settle(
      time,
      call(() => fail(undefined), { signal: controller.signal }),
    );
    assertEquals([outcome, controller.listeners], [
      { at: 5, error: undefined },
      0,
    ]);
  });
}
