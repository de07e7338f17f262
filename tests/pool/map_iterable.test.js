import { assertEquals, assertRejects } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { mapIterable } from "@bide/async";
import {
  abortAfter,
  countingController,
  fail,
  flush,
  never,
  settle,
} from "../support/clock.js";
import { toArray } from "../support/pool_family.js";

const END = { done: true, value: undefined };
const resolveAfter = (ms) => delay(ms).then(() => ms);

async function resultTimes(items, options) {
  using time = new FakeTime(0);
  const seen = [];
  await settle(
    time,
    (async () => {
      for await (const ms of mapIterable(items, resolveAfter, options)) {
        seen.push(
          `${ms}@${time.now}`,
        );
      }
    })(),
  );
  return seen;
}

Deno.test("mapIterable() yields in input order, or as tasks finish", async () => {
  assertEquals(await resultTimes([30, 10, 15], { limit: 2 }), [
    "30@30",
    "10@30",
    "15@30",
  ]);
  assertEquals(await resultTimes([30, 10, 15], { limit: 2, ordered: false }), [
    "10@10",
    "15@25",
    "30@30",
  ]);
});

Deno.test("mapIterable() runs at most limit + buffer ahead of a slow first item", async () => {
  const items = [100, 1, 2, 3, 4];
  assertEquals((await resultTimes(items, { limit: 2 })).slice(3), [
    "3@100",
    "4@104",
  ]);
  assertEquals((await resultTimes(items, { limit: 2, buffer: 0 })).slice(1), [
    "1@100",
    "2@102",
    "3@103",
    "4@106",
  ]);
});

Deno.test("mapIterable() reads an endless source no faster than it is consumed", async () => {
  for (
    const [options, ahead] of [[{ limit: 3 }, 6], [{
      limit: 3,
      buffer: 1,
      ordered: false,
    }, 4]]
  ) {
    let pulled = 0;
    const endless = {
      [Symbol.iterator]: () => ({ next: () => ({ value: pulled++ }) }),
    };
    const stream = mapIterable(endless, (n) => Promise.resolve(n), options);
    await flush();
    assertEquals(pulled, 0);
    for (let consumed = 1; consumed <= 50; consumed++) {
      await stream.next();
      await flush();
      assertEquals(pulled, consumed + ahead);
    }
    await stream.return();
  }
});

Deno.test("leaving a mapIterable() loop aborts the running tasks and closes the source, without an error", async () => {
  using time = new FakeTime(0);
  const controller = countingController();
  const log = [];
  const signals = [];
  async function* source() {
    try {
      for (let n = 0;; n++) yield (log.push(n), n);
    } finally {
      await delay(5);
      log.push("closed");
    }
  }
  const work = (
    n,
    _,
    { signal },
  ) => (signals.push(signal), delay(10 + n, { signal }));
  const outcome = await settle(
    time,
    (async () => {
      for await (
        const _ of mapIterable(source(), work, {
          limit: 3,
          signal: controller.signal,
        })
      ) {
        await delay(0);
        break;
      }
    })(),
  );
  assertEquals([outcome, log], [{ at: 15, value: undefined }, [
    0,
    1,
    2,
    3,
    "closed",
  ]]);
  assertEquals(signals.map(({ aborted }) => aborted), [
    false,
    true,
    true,
    true,
  ]);
  assertEquals(controller.listeners, 0);
});

Deno.test("mapIterable()'s return() ends a stalled next(), and a stream that never started", async () => {
  const stalled = {
    [Symbol.asyncIterator]: () => ({ next: never, return: never }),
  };
  const stream = mapIterable(stalled, fail, { limit: 1 });
  assertEquals(
    await Promise.all([stream.next(), stream.return(), stream.next()]),
    [END, END, END],
  );
  const unused = mapIterable([1], fail, { limit: 1 });
  assertEquals([await unused.return(), await unused.next()], [END, END]);
});

Deno.test("an abort ends mapIterable()'s wait for a source that does not close", async () => {
  using time = new FakeTime(0);
  const neverCloses = {
    [Symbol.asyncIterator]: () => ({
      next: () => ({ value: 1 }),
      return: never,
    }),
  };
  const stream = mapIterable(neverCloses, (n) => n, {
    limit: 1,
    signal: abortAfter(5),
  });
  await stream.next();
  await flush();
  assertEquals(await settle(time, stream.return()), { at: 5, value: END });
});

Deno.test("mapIterable()'s return() reports an error in closing the source, but not that of an unread task", async () => {
  const unclosable = {
    [Symbol.iterator]: () => ({
      next: () => ({ value: 1 }),
      return: () => fail(new Error("close")),
    }),
  };
  const open = mapIterable(unclosable, (n) => n, { limit: 1 });
  await open.next();
  await assertRejects(() => open.return(), Error, "close");
  const failed = mapIterable([0, 1], (n) => n && fail("unseen"), { limit: 1 });
  await failed.next();
  assertEquals(await failed.return(), END);
});

Deno.test("mapIterable() delivers buffered results before a failure, and rejects only once", async () => {
  const stream = mapIterable([0, 1, 2, 3], (n) => n === 2 ? fail("two") : n, {
    limit: 4,
  });
  const steps = await Promise.allSettled([0, 1, 2, 3].map(() => stream.next()));
  assertEquals(steps.map(({ value, reason }) => reason ?? value.value), [
    0,
    1,
    "two",
    undefined,
  ]);
});

Deno.test("mapIterable() rejects on abort without delivering buffered results", async () => {
  const controller = new AbortController();
  const stream = mapIterable([1, 2, 3], (n) => n, {
    limit: 3,
    signal: controller.signal,
  });
  await stream.next();
  controller.abort(new Error("stop"));
  await assertRejects(() => stream.next(), Error, "stop");
  assertEquals(await toArray(stream), []);
});

Deno.test("mapIterable() delivers the results of the items read before the source threw, and then its error", async () => {
  function* sync() {
    yield* [30, 10, 20];
    throw "source";
  }
  async function* async() {
    yield* sync();
  }
  const array = Object.defineProperty([30, 10, 20, 0, 5], 3, {
    get: () => fail("source"),
  });
  for (const items of [sync(), async(), array]) {
    using time = new FakeTime(0);
    const seen = [];
    const consume = async () => {
      for await (const ms of mapIterable(items, resolveAfter, { limit: 9 })) {
        seen.push(ms);
      }
    };
    assertEquals([await settle(time, consume()), seen], [{
      at: 30,
      error: "source",
    }, [30, 10, 20]]);
  }
});

Deno.test("mapIterable() prefers the source's error to a task's later one, and an abort to both", async () => {
  function* broken() {
    yield 1;
    throw "source";
  }
  using time = new FakeTime(0);
  const start = (work, signal) =>
    settle(time, toArray(mapIterable(broken(), work, { limit: 2, signal })));
  assertEquals(await start(() => delay(5).then(() => fail("task"))), {
    at: 5,
    error: "source",
  });
  assertEquals(await start(never, abortAfter(5, "stop")), {
    at: 10,
    error: "stop",
  });
});

Deno.test("yield* forwards throw() and return() to mapIterable(), which aborts its tasks", async () => {
  for (
    const [method, outcome] of [["throw", "given"], ["return", {
      done: true,
      value: "given",
    }]]
  ) {
    let running;
    const work = (n, _, { signal }) => n ? (running = signal, never()) : n;
    const outer = async function* () {
      yield* mapIterable([0, 1], work, { limit: 2 });
    }();
    await outer.next();
    assertEquals(
      [await outer[method]("given").catch(String), running.aborted],
      [outcome, true],
    );
  }
});
