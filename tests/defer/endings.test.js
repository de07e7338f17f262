// A gate ends once, even if a result or a cancel arrives late or twice.
import { AsyncLocalStorage } from "node:async_hooks";
import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { defer, TimeoutError } from "@bide/async";
import { advance, fail, flush, settle } from "../support/clock.js";
import { closedGate, Recorder } from "../support/recorder.js";
import { assertWarnings } from "../support/warnings.js";

Deno.test("cancel() rejects ready, and does not call onDrop if the queue is empty", async () => {
  const drops = [];
  const gate = closedGate(new Recorder(), "a", {
    onDrop: (calls) => drops.push(calls),
  });
  gate.cancel();
  await assertRejects(() => gate.ready, DOMException, "The gate was cancelled");
  assertEquals(drops, []);
});

Deno.test("a cancelled whenever() gate stays cancelled after flush(), and its ready resolves", async () => {
  const object = new Recorder();
  const gate = defer(object, "a").whenever(false).is(true);
  const saved = object.a.bind(object);
  saved(1);
  gate.cancel();
  gate.flush();
  assertEquals([saved(2), await gate.ready], ["a2", undefined]);
});

Deno.test("a gate whose signal has aborted stays released when its condition is set", () => {
  const object = new Recorder();
  const controller = new AbortController();
  const deferral = defer(object, "a", { signal: controller.signal });
  const saved = object.a.bind(object);
  controller.abort();
  deferral.whenever(false).is(true);
  assertEquals(saved(1), "a1");
});

Deno.test("a call runs if the test that it triggers cancels the gate", () => {
  const object = new Recorder();
  const gate = defer(object, "a").whenever(0).satisfies(() => gate.cancel());
  assertEquals([object.a(1), gate.pending], ["a1", 0]);
});

Deno.test("a gate times out even if it never got a condition", async () => {
  using time = new FakeTime(0);
  const object = new Recorder();
  defer(object, "a", { duration: 10, promises: true });
  const { at, error } = await settle(time, object.a());
  assertEquals([at, error.message], [
    10,
    "The condition was not met within 10ms; calls held: 1",
  ]);
});

Deno.test("a timeout's message reports a path that could never be read", async () => {
  using time = new FakeTime(0);
  const subject = {
    get check() {
      return fail("no access");
    },
  };
  const gate = defer(String, { duration: 10 }).until(subject, "check").returns(
    true,
    { retryIf: () => true },
  );
  const { error } = await settle(time, gate.ready);
  assertStringIncludes(error.message, "'check' could not be read");
  assertEquals(error.cause, "no access");
  for (const options of [undefined, {}]) {
    const setCondition = () =>
      defer(String).until(subject, "check").returns(true, options);
    assertEquals(
      await Promise.resolve().then(setCondition).catch(String),
      "no access",
    );
  }
});

Deno.test("the late result of a test from before a timeout does not open the gate in the next outage", async () => {
  using time = new FakeTime(0);
  const answers = [];
  using call = defer(String, { duration: 10 }).whenever(0).satisfies(() =>
    new Promise((answer) => answers.push(answer))
  );
  await assertRejects(
    () => settle(time, call(1)).then(({ error }) => fail(error)),
    TimeoutError,
  );
  call(2);
  answers[0](true);
  await flush();
  assertEquals(call.pending, 1);
});

Deno.test("onError gets the rejection of the call that opens the gate", async () => {
  const [object, state, errors] = [new Recorder(), { up: false }, []];
  defer(object, "run", { onError: (error) => errors.push(error) }).until(
    state,
    "up",
  ).is(true);
  state.up = true;
  object.run(() => Promise.reject("late")).catch(() => {});
  await flush();
  assertEquals(errors, ["late"]);
});

Deno.test("a failure causes no warning if its calls have promises, or if the gate had ended", () =>
  assertWarnings([
    [`const state = { bad: false };
      const call = bide.defer(String).until(state, "bad").satisfies((bad) => { if (bad) throw 1; });
      call();
      state.bad = true;
      call();`],
    [`bide.defer([], "push").until(Promise.reject(2)).resolves().cancel()`],
    [`bide.defer([], "push").until(Promise.reject(3)).resolves().flush()`],
  ]));

Deno.test("a deferred function calls straight through once its gate has given up", async () => {
  const call = defer(String).until(Promise.reject("refused")).resolves();
  await call.ready.catch(String);
  assertEquals(await Promise.race([call(1), flush()]), "1");
});

// On Node 20, every promise is slower while an AsyncLocalStorage is enabled.
Deno.test("a condition leaves no AsyncLocalStorage in use", () => {
  const { prototype } = AsyncLocalStorage;
  const { run, disable } = prototype;
  const inUse = new Set();
  prototype.run = function (...args) {
    inUse.add(this);
    return run.apply(this, args);
  };
  prototype.disable = function () {
    disable.call(this);
    inUse.delete(this);
  };
  try {
    using _ = defer(String).until(0).satisfies(() => false);
    assertEquals(inUse.size, 0);
    const gate = defer(String).until(0).satisfies(flush);
    assertEquals(inUse.size, 1);
    gate.cancel();
    assertEquals(inUse.size, 0);
  } finally {
    Object.assign(prototype, { run, disable });
  }
});

// On Node 20, each AsyncLocalStorage leaves a property on the socket in whose
// event it was used.
Deno.test("async conditions that follow each other share one AsyncLocalStorage", async () => {
  const { prototype } = AsyncLocalStorage;
  const { run } = prototype;
  const used = new Set();
  prototype.run = function (...args) {
    used.add(this);
    return run.apply(this, args);
  };
  const isUp = () => Promise.resolve(true);
  try {
    using call = defer(String).whenever(0).satisfies(isUp);
    for (let round = 0; round < 5; round++) {
      await call();
      await defer(String).until(0).satisfies(isUp)();
    }
    assertEquals(used.size, 1);
  } finally {
    prototype.run = run;
  }
});

Deno.test("a gate creates no AbortSignal, whether it opens, times out or is cancelled", async () => {
  using time = new FakeTime(0);
  const RealAbortController = AbortController;
  let controllersCreated = 0;
  globalThis.AbortController = class extends RealAbortController {
    constructor() {
      super();
      controllersCreated++;
    }
  };
  try {
    const [opened, timedOut, cancelled] = [20, Infinity, Infinity].map((at) =>
      defer(String, { duration: 50 }).until(time, "now")
        .satisfies((now) => Promise.resolve(now >= at), { poll: 10 })
    );
    cancelled.cancel();
    assertEquals((await advance(time, opened.ready)).at, 20);
    assertEquals((await settle(time, timedOut.ready)).at, 50);
    assertEquals(controllersCreated, 0);
  } finally {
    globalThis.AbortController = RealAbortController;
  }
});
