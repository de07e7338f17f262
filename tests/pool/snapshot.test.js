// Arrays, array-likes, records and options are read at the call. Other
// iterables are read lazily.
import { Buffer } from "node:buffer";
import { assertEquals, assertRejects } from "@std/assert";
import { anyBy, first, forEach, map, mapIterable, parallel } from "@bide/async";
import { fail, flush } from "../support/clock.js";
import { FAMILY, toArray } from "../support/pool_family.js";

const identity = (item) => Promise.resolve(item);

const ARRAY_LIKES = {
  "an array": () => [1, 2, 3],
  "an array-like": () => ({ 0: 1, 1: 2, 2: 3, length: 3 }),
  "a typed array": () => Float64Array.of(1, 2, 3),
  "a Buffer": () => Buffer.from([1, 2, 3]),
  "a typed array of a subclass": () =>
    new class extends Uint8Array {
      constructor() {
        super([1, 2, 3]);
      }
      get [Symbol.toStringTag]() {
        return "Vector";
      }
    }(),
  "an arguments object": () =>
    (function () {
      return arguments;
    })(1, 2, 3),
  "an array-like with its own iterator": () => ({
    ...[3, 2, 1],
    length: 3,
    *[Symbol.iterator]() {
      for (let index = 2; index >= 0; index--) yield this[index];
    },
  }),
};

for (
  const name of "map mapSettled forEach anyBy everyBy mapIterable".split(" ")
) {
  Deno.test(`${name}() works on the items that an array-like held at the call`, async () => {
    for (const [kind, create] of Object.entries(ARRAY_LIKES)) {
      for (const limit of [1, Infinity]) {
        const items = create();
        const seen = [];
        await FAMILY[name].call(items, (item) => {
          Array.prototype.fill.call(items, 0);
          return identity(seen.push(item));
        }, { limit });
        assertEquals([kind, seen], [kind, [1, 2, 3]]);
      }
    }
  });
}

Deno.test("map() sends a whole batch that the caller clears after the call", async () => {
  const batch = [1, 2, 3, 4];
  const sent = map(batch, identity, { limit: 2 });
  batch.length = 0;
  assertEquals(await sent, [1, 2, 3, 4]);
});

Deno.test("mapIterable() reads an array-like at the call, and not at the first next()", async () => {
  const batch = [1, 2];
  const liveList = { length: 0, [Symbol.iterator]: Array.prototype.values };
  const streams = [batch, liveList].map((items) =>
    mapIterable(items, identity, { limit: 2 })
  );
  batch.reverse();
  Array.prototype.push.call(liveList, 1);
  assertEquals(await Promise.all(streams.map(toArray)), [[1, 2], []]);
});

Deno.test("parallel() and first() run the tasks that they were given at the call", async () => {
  const createTasks = () => [() => identity("a"), () => "b"];
  const [list, record] = [createTasks(), { ...createTasks() }];
  const mirrors = [() => Promise.reject(new Error("down")), () => "b"];
  const results = Promise.all([
    parallel(list, { limit: 1 }),
    parallel(record, { limit: 1 }),
    first(mirrors, { limit: 1 }),
  ]);
  for (const tasks of [list, record, mirrors]) tasks[1] = () => "replaced";
  assertEquals(await results, [["a", "b"], { 0: "a", 1: "b" }, "b"]);
});

Deno.test("a hole that is filled after the call is still undefined", async () => {
  const items = Array(2);
  const results = map(items, identity, { limit: 1 });
  items.fill("late");
  assertEquals(await results, [undefined, undefined]);
});

Deno.test("a getter runs once, at the call, and its error comes after the earlier items", async () => {
  const log = [];
  const items = {
    length: 3,
    get 0() {
      return log.push("read 0");
    },
    get 1() {
      log.push("read 1");
      throw new Error("unreadable");
    },
    get 2() {
      return log.push("read 2");
    },
  };
  const call = forEach(items, () => identity(log.push("ran")), { limit: 1 });
  await assertRejects(() => call, Error, "unreadable");
  assertEquals(log, ["read 0", "read 1", "ran"]);
});

Deno.test("a huge sparse array-like is read at the call, without visiting every hole", async () => {
  const position = 1_500_000;
  for (const items of [Array(2 ** 32 - 1), { length: 2 ** 53 - 1 }]) {
    items[position] = "held";
    let found;
    await anyBy(items, (item, index) => {
      if (index === 0) items[position] = items[position - 1] = "late";
      found = [item, index];
      return item;
    }, { limit: 1 });
    assertEquals(found, ["held", position]);
  }
});

Deno.test("a huge array-like that computes its items is read lazily", async () => {
  const naturals = new Proxy({ length: 1e12 }, {
    get: (target, key) => /^\d/.test(String(key)) ? Number(key) : target[key],
  });
  assertEquals(await anyBy(naturals, (n) => n === 5, { limit: 1 }), true);
});

Deno.test("a Set or a queue that grows during the call is followed", async () => {
  const set = new Set([1]);
  const array = [1];
  const queue = {
    length: 1,
    add: (item) => array.push(item),
    [Symbol.iterator]: () => array.values(),
  };
  for (const items of [set, queue]) {
    const visit = (n) => {
      if (n < 3) items.add(n + 1);
      return identity(n);
    };
    assertEquals(await map(items, visit, { limit: 1 }), [1, 2, 3]);
  }
});

Deno.test("changing the options after the call has no effect", async () => {
  for (const { call } of Object.values(FAMILY)) {
    const options = { limit: 1, rate: { count: 9, per: 60_000 } };
    const log = [];
    const result = call([1, 2, 3], async () => {
      log.push("start");
      await flush();
      log.push("end");
    }, options);
    options.rate.count = 1;
    Object.assign(options, {
      limit: 3,
      onProgress: fail,
      signal: AbortSignal.abort(),
    });
    await result;
    assertEquals(log, ["start", "end", "start", "end", "start", "end"]);
  }
});
