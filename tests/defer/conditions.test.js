import { EventEmitter } from "node:events";
import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { defer } from "@bide/async";
import { flush, settle } from "../support/clock.js";
import { Recorder } from "../support/recorder.js";

/** Whether a call gets through before, and after, `change`. */
function opens(arm, change = () => {}) {
  const object = new Recorder();
  using _ = arm(defer(object, "a"));
  object.a(1);
  const before = object.log.length > 0;
  change();
  object.a(2);
  return [before, object.log.join() === "a1,a2"];
}

const ONLY_AFTER = [false, true];

Deno.test("is() and isnt() read a dotted path afresh, and null midway gives undefined", () => {
  const store = { state: null };
  const boot = () => store.state = { phase: "ready" };
  assertEquals(
    opens((held) => held.until(store, "state.phase").is(undefined)),
    [true, true],
  );
  assertEquals(
    opens((held) => held.until(store, "state.phase").is("ready"), boot),
    ONLY_AFTER,
  );
  assertEquals(
    opens(
      (held) => held.until(store, "state.phase").isnt("ready"),
      () => store.state = 0,
    ),
    ONLY_AFTER,
  );
});

Deno.test("comparison is by ===, or with deep by strict structure", () => {
  const value = { list: [1, new Date(5), new Map([[1, { a: 1 }]])] };
  const copy = () => ({ list: [1, new Date(5), new Map([[1, { a: 1 }]])] });
  const holds = (arm) => opens(arm)[0];
  assertEquals(holds((held) => held.until(1).is("1")), false);
  assertEquals(holds((held) => held.until(value).is(copy())), false);
  assertEquals(
    holds((held) => held.until(value).is(copy(), { deep: true })),
    true,
  );
  assertEquals(
    holds((held) => held.until(value).isnt(copy(), { deep: true })),
    false,
  );
  assertEquals(
    holds((held) => held.until(copy).returns(value, { deep: true })),
    true,
  );
  assertEquals(
    holds((held) => held.until([1]).is(["1"], { deep: true })),
    false,
  );
});

Deno.test("returns() calls the subject on its owner, once that has it", () => {
  const app = {};
  const connect = () =>
    app.db = {
      open: true,
      isOpen() {
        return this.open;
      },
    };
  assertEquals(
    opens((held) => held.until(app, "db.isOpen").returns(true), connect),
    ONLY_AFTER,
  );
});

Deno.test("satisfies() gets the value, and may itself call a deferred method", () => {
  const list = [];
  assertEquals(
    opens(
      (held) => held.until(list, "length").satisfies((n) => n),
      () => list.push(0),
    ),
    ONLY_AFTER,
  );
  const object = new Recorder();
  defer(object, "a").until(object).satisfies(() => object.a("asked"));
  assertEquals(object.log, ["aasked"]);
});

Deno.test("an async condition is awaited, so an async false does not pass", async () => {
  for (
    const arm of [
      (held, isUp) => held.until().satisfies(isUp, { poll: 50 }),
      (held, isUp) => held.until(isUp).returns(true, { poll: 50 }),
    ]
  ) {
    using time = new FakeTime(0);
    const fn = arm(
      defer(() => time.now),
      () => Promise.resolve(time.now >= 120),
    );
    assertEquals(await settle(time, fn()), { at: 150, value: 150 });
  }
});

Deno.test("without poll only a call notices a change; with it, the next interval does", async () => {
  using time = new FakeTime(0);
  const state = { up: false };
  const [lazy, polled] = [undefined, 50].map((poll) =>
    defer(() => time.now).until(state, "up").is(true, { poll })
  );
  const [lazyResult, polledResult] = [lazy(), polled()];
  setTimeout(() => state.up = true, 120);
  assertEquals(await settle(time, polledResult), { at: 150, value: 150 });
  assertEquals(lazy.pending, 1);
  time.tick(10);
  lazy();
  assertEquals(await lazyResult, 160);
});

Deno.test("calls are held from defer() on, and a condition that already holds opens at once", async () => {
  using time = new FakeTime(0);
  for (const poll of [undefined, 50]) {
    const object = new Recorder();
    const deferral = defer(object, "a");
    object.a(1);
    assertEquals(object.log, []);
    const gate = deferral.until(1).is(1, { poll });
    assertEquals([object.log, await settle(time, gate.ready)], [["a1"], {
      at: 0,
      value: undefined,
    }]);
  }
});

Deno.test("emits() opens at the first event, and takes its listener away", () => {
  const emitter = new EventEmitter();
  const object = new Recorder();
  defer(object, "a").until({ emitter }, "emitter").emits("open");
  object.a(1);
  emitter.emit("other");
  assertEquals(object.log, []);
  emitter.emit("open");
  assertEquals(emitter.listenerCount("open"), 0);
  emitter.emit("open");
  assertEquals([object.a(2), object.log], ["a2", ["a1", "a2"]]);
});

Deno.test("emits() takes an EventTarget too", () => {
  const target = new EventTarget();
  const emit = () => target.dispatchEvent(new Event("open"));
  assertEquals(
    opens((held) => held.until(target).emits("open"), emit),
    ONLY_AFTER,
  );
});

Deno.test("resolves() opens when the promise does", async () => {
  const object = new Recorder();
  defer(object, "a").until(Promise.resolve(false)).resolves();
  assertEquals(object.a(1).log, []);
  await flush();
  assertEquals(object.log, ["a1"]);
});

Deno.test("extend() adds conditions, which get their options and poll", async () => {
  using time = new FakeTime(0);
  const extended = defer.extend({
    isNear: (actual, expected, { within = 0 }) =>
      Math.abs(actual - expected) <= within,
  });
  assertStrictEquals(extended, defer);
  const gate = defer(() => {}).until(time, "now").isNear(100, {
    within: 25,
    poll: 20,
  });
  assertEquals((await settle(time, gate.ready)).at, 80);
  assertEquals(opens((held) => held.until(1).isNear(1)), [true, true]);
});

Deno.test("extend() adds all or nothing, and replaces no built-in", () => {
  assertThrows(
    () => defer.extend({ fine: Boolean, broken: 1 }),
    TypeError,
    "'broken'",
  );
  assertThrows(() => defer.extend({ is: Boolean }), TypeError, "built-in");
  assertThrows(() => defer.extend(), TypeError, "'conditions'");
  assertEquals("fine" in defer(() => {}).until(0), false);
});
