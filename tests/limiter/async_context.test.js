// The work of a shared object runs where it was created, not in a caller's context.
// These tests use real timers, as fake ones carry no async context.
import { AsyncLocalStorage } from "node:async_hooks";
import { assertEquals } from "@std/assert";
import { defer, limiter, limiterGroup } from "@bide/async";
import { fail } from "../support/clock.js";
import { printed, run, sandbox, withGc } from "../support/processes.js";
import { grantAll, withFakeRedis } from "../support/fake_redis.js";

function useStorage() {
  const storage = new AsyncLocalStorage();
  const seen = new Set();
  return {
    run: (name, fn) => storage.run(name, fn),
    current: () => storage.getStore(),
    note: () => void seen.add(storage.getStore()),
    seen: () => [...seen],
    [Symbol.dispose]: () => storage.disable(),
  };
}

/** Its first command fails, so that it retries and calls `onError`. */
function flakyRedisLimiter(note) {
  let commandCount = 0;
  const decide = (message) => {
    note();
    return ++commandCount === 1 ? fail(new Error("reset")) : grantAll(message);
  };
  return withFakeRedis({}, decide, { outage: 600, onError: note }).api;
}

Deno.test("a Redis limiter sends and reports in the context where it was created", async () => {
  using context = useStorage();
  context.run("someone else", () => limiter());
  using api = context.run("creator", () => flakyRedisLimiter(context.note));
  for (const name of ["A", "B"]) {
    assertEquals(await context.run(name, () => api.run(context.current)), name);
  }
  await context.run("C", () => api.idle());
  assertEquals(context.seen(), ["creator"]);
});

Deno.test("a group's limiters work in the group's context, though create runs in the caller's", async () => {
  using context = useStorage();
  const creators = [];
  using group = context.run("group", () =>
    limiterGroup(() => {
      creators.push(context.current());
      return flakyRedisLimiter(context.note);
    }));
  await context.run("A", () => group.get("key").run(String));
  await group.idle();
  assertEquals([creators, context.seen()], [["A"], ["group"]]);
});

Deno.test("a limiter sets its timers in the context where it was created", async () => {
  using context = useStorage();
  const rate = { count: 1, per: 5 };
  using api = context.run("creator", () => limiter({ rate }));
  const { setTimeout } = globalThis;
  globalThis.setTimeout = (...args) => (context.note(), setTimeout(...args));
  try {
    await context.run("A", () => {
      api.pause(1);
      return Promise.all([api.run(String), api.run(String)]);
    });
  } finally {
    api.cancel();
    globalThis.setTimeout = setTimeout;
  }
  assertEquals(context.seen(), ["creator"]);
});

Deno.test("a whenever gate drops calls in the context where it was created", async () => {
  using context = useStorage();
  const options = { duration: 5, onDrop: context.note };
  using gated = context.run(
    "creator",
    () => defer(String, options).whenever(() => false).is(true, { poll: 1 }),
  );
  await Promise.allSettled(["A", "B"].map((name) => context.run(name, gated)));
  assertEquals(context.seen(), ["creator"]);
});

Deno.test("a whenever gate that has reopened keeps no context of the call that closed it", async () => {
  using box = sandbox();
  const program = box.program(
    `const storage = new (await import("node:async_hooks")).AsyncLocalStorage();
    const client = globalThis.client = { isUp: false, send() {} };
    bide.defer(client, "send").whenever(client, "isUp").is(true);
    const reconnect = () => (client.isUp = true, client.send(), client.isUp = false);
    reconnect();
    const store = storage.run({}, () => (client.send(), new WeakRef(storage.getStore())));
    reconnect();
    for (const _ of [1, 2, 3]) {
      await bide.sleep(5);
      globalThis.Bun ? Bun.gc(true) : gc();
    }
    console.log(store.deref());`,
  );
  assertEquals(await run(withGc(program)), printed("undefined\n"));
});
