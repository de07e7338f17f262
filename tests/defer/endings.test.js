// A gate ends once, whatever comes late or twice.
import { AsyncLocalStorage } from "node:async_hooks";
import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { defer, TimeoutError } from "@bide/async";
import { fail, flush, settle } from "../support/clock.js";
import { closedGate, Recorder } from "../support/recorder.js";
import { assertWarnings } from "../support/warnings.js";

Deno.test("a cancel says so, and tells onDrop nothing if no call was held", async () => {
  const drops = [];
  const gate = closedGate(new Recorder(), "a", {
    onDrop: (calls) => drops.push(calls),
  });
  gate.cancel();
  await assertRejects(() => gate.ready, DOMException, "The gate was cancelled");
  assertEquals(drops, []);
});

Deno.test("a gate that closes again stays cancelled after a flush, and is ready", async () => {
  const object = new Recorder();
  const gate = defer(object, "a").whenever(false).is(true);
  const saved = object.a.bind(object);
  saved(1);
  gate.cancel();
  gate.flush();
  assertEquals([saved(2), await gate.ready], ["a2", undefined]);
});

Deno.test("a gate whose signal has aborted does not come back when its condition is set", () => {
  const object = new Recorder();
  const controller = new AbortController();
  const deferral = defer(object, "a", { signal: controller.signal });
  const saved = object.a.bind(object);
  controller.abort();
  deferral.whenever(false).is(true);
  assertEquals(saved(1), "a1");
});

Deno.test("a call runs if the condition that it set off cancels the gate", () => {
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

Deno.test("a timeout says so if the path could never be read", async () => {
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
    const arm = () =>
      defer(String).until(subject, "check").returns(true, options);
    assertEquals(await Promise.resolve().then(arm).catch(String), "no access");
  }
});

Deno.test("the late answer of a test from before a timeout does not open the next outage", async () => {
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

Deno.test("a failure draws no warning if its calls were told, or if the gate had ended", () =>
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

// While one is in use, every promise of a Node 20 process is slower.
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

// On Node 20 each leaves a property on the socket whose event it was used in.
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
