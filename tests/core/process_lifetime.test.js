// Tests when a process exits and what it keeps in memory. Each wait here is longer
// than a test process may run, so a leaked timer fails the test.
import { assertEquals, assertStringIncludes } from "@std/assert";
import {
  assertPrints,
  entry,
  hostCommand,
  run,
  runProgram,
  sandbox,
  withGc,
} from "../support/processes.js";

Deno.test("a process exits as soon as its calls have settled", () =>
  assertPrints(
    `const controller = new AbortController();
    setTimeout(() => controller.abort("aborted"), 10);
    const { signal } = controller;
    const outcomes = await Promise.allSettled([
      bide.until(() => false, { wait: 60_000, signal }),
      bide.retry(() => Promise.reject("spent"), { attempts: 2, wait: 1, duration: 60_000 }),
      bide.map([1, 2], () => {}, { rate: { count: 1, per: 60_000 }, signal }),
      bide.defer(() => {}, { duration: 60_000, signal }).until(0).is(1, { poll: 60_000 }).ready,
    ]);
    console.log(outcomes.map(({ reason }) => reason).join());`,
    "aborted,spent,aborted,aborted\n",
  ));

Deno.test("a process stays alive until the deadline of a stuck attempt", () =>
  assertPrints(
    `bide.retry(() => new Promise(() => {}), { duration: 100 })
      .catch((error) => console.log(error.name));`,
    "TimeoutError\n",
  ));

Deno.test("unref lets a process exit during a wait, an attempt and a duration", () =>
  assertPrints(
    `const times = { wait: 2 ** 32, duration: 60_000, attemptTimeout: 60_000, unref: true };
    bide.until(() => false, times);
    bide.retry(() => new Promise(() => {}), times);
    console.log("started");`,
    "started\n",
  ));

Deno.test("many listeners and many calls on one signal raise no warning", () =>
  assertPrints(
    `const { signal } = new AbortController();
    const listen = async ({ signal }) => { signal.addEventListener("abort", () => {}); return true; };
    await bide.parallel(Array(100).fill(listen), { signal });
    await Promise.all(Array.from({ length: 10_000 }, () => bide.until(listen, { signal })));
    console.log("quiet");`,
    "quiet\n",
  ));

Deno.test("fake timers that were installed before the import are used", async () => {
  using box = sandbox();
  const file = box.write(
    "early.mjs",
    `const delays = [];
    const real = setTimeout;
    globalThis.setTimeout = (callback, ms) => { delays.push(ms); return real(callback); };
    const { until } = await import("${entry("/until")}");
    await until(({ attempt }) => attempt === 3, { wait: 60_000 });
    console.log(delays.join());`,
  );
  assertEquals((await run(hostCommand(file))).stdout, "60000,60000\n");
});

Deno.test("an error that has no caller to go to is reported as uncaught", async () => {
  const { stdout } = await runProgram(
    `process.on("uncaughtException", (error) => console.log(error.message));
    const fail = (text) => { throw new Error(text); };
    const object = { fail, log: console.log };
    const closeGate = (options) => bide.defer(object, ["fail", "log"], options).until(0).is(1);

    let gate = closeGate();
    object.fail("from a replay").log("the next call ran");
    gate.flush();
    gate = closeGate({ onError: () => fail("from onError") });
    object.fail();
    gate.flush();
    gate = closeGate({ onDrop: () => fail("from onDrop") });
    object.fail();
    gate.cancel();

    const controller = new AbortController();
    const { signal } = controller;
    callback.parallel([() => {}], { signal }, () => fail("from done"));
    callback.parallel([() => {}], { signal }, () => console.log("the next done ran"));
    controller.abort();`,
  );
  for (
    const line of [
      "the next call ran",
      "the next done ran",
      "from a replay",
      "from onError",
      "from onDrop",
      "from done",
    ]
  ) {
    assertStringIncludes(stdout, `${line}\n`);
  }
});

Deno.test("a stalled source that fails to close leaves no unhandled rejection", () =>
  assertPrints(
    `const next = () => new Promise(() => {});
    const items = { [Symbol.asyncIterator]: () => ({ next, return: () => Promise.reject("close") }) };
    const stream = bide.mapIterable(items, () => {}, { limit: 1 });
    stream.next();
    await stream.return();
    setTimeout(() => console.log("quiet"));`,
    "quiet\n",
  ));

Deno.test("mapIterable() does not retain the results that it has delivered", async () => {
  using box = sandbox();
  const { stdout } = await run(withGc(box.program(`
    const stream = bide.mapIterable({ length: 200 }, () => ({}), { limit: 1 });
    const delivered = [];
    while (delivered.length < 100) delivered.push(new WeakRef((await stream.next()).value));
    await new Promise((resolve) => setTimeout(resolve));
    gc();
    // A few may still be referenced from registers.
    console.log(delivered.filter((ref) => ref.deref()).length < 50 ? "freed" : "kept");
    await stream.return();`)));
  assertEquals(stdout, "freed\n");
});

Deno.test("a process stays alive for a pool's rate limit, and for a gate's deadline", async () => {
  await assertPrints(
    `console.log(String(await bide.map([1, 2], String, { rate: { count: 1, per: 30 } })));
    await bide.defer(String, { duration: 30 }).until(false).is(true).ready.catch(({ name }) => console.log(name));`,
    "1,2\nTimeoutError\n",
  );
});

Deno.test("a limiter's pause keeps a process alive only while a task waits", async () => {
  await assertPrints(
    `const api = bide.limiter({ limit: 1 });
    api.run(() => new Promise(() => {}));
    api.run(String).catch(() => {});
    setTimeout(() => {
      console.log("alive");
      bide.limiter().pause(600_000);
    }, 1).unref();
    api.pause(30);`,
    "alive\n",
  );
});

Deno.test("a stream that is closed unread, and then fails to open, causes no uncaught error", () =>
  assertPrints(
    `import { createReadStream } from "node:fs";
    const signal = AbortSignal.abort("stop");
    const missing = () => createReadStream("no such file");
    console.log(await bide.map(missing(), String, { signal }).catch(String));
    await bide.mapIterable(missing(), String, { limit: 1 }).return();`,
    "stop\n",
  ));

Deno.test("a limiter's window keeps no caller's async context alive", async () => {
  using box = sandbox();
  const { stdout } = await run(withGc(box.program(`
    import { AsyncLocalStorage } from "node:async_hooks";
    const storage = new AsyncLocalStorage();
    const api = bide.limiter({ rate: ["start", "end"].map((from) => ({ count: 999, per: 60_000, from })) });
    const stores = [];
    function call() {
      const store = {};
      stores.push(new WeakRef(store));
      return storage.run(store, () => api.run(async () => {}));
    }
    while (stores.length < 100) await call();
    await new Promise((resolve) => setTimeout(resolve));
    gc();
    console.log(stores.filter((ref) => ref.deref()).length < 20 ? "freed" : "kept");
    api.cancel();`)));
  assertEquals(stdout, "freed\n");
});
