import { EventEmitter } from "node:events";
import {
  assertEquals,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { defer } from "@bide/async";
import { fail, flush, settle } from "../support/clock.js";
import { Recorder } from "../support/recorder.js";

/** Returns whether a call runs before `change`, and whether one runs after it. */
function opensBeforeAndAfter(setCondition, change = () => {}) {
  const object = new Recorder();
  using _ = setCondition(defer(object, "a"));
  object.a(1);
  const before = object.log.length > 0;
  change();
  object.a(2);
  return [before, object.log.join() === "a1,a2"];
}

const ONLY_AFTER = [false, true];

Deno.test("is() and isnt() read a dotted path at each test, and a null along the path gives undefined", () => {
  const store = { state: null };
  const boot = () => store.state = { phase: "ready" };
  assertEquals(
    opensBeforeAndAfter((deferral) =>
      deferral.until(store, "state.phase").is(undefined)
    ),
    [true, true],
  );
  assertEquals(
    opensBeforeAndAfter(
      (deferral) => deferral.until(store, "state.phase").is("ready"),
      boot,
    ),
    ONLY_AFTER,
  );
  assertEquals(
    opensBeforeAndAfter(
      (deferral) => deferral.until(store, "state.phase").isnt("ready"),
      () => store.state = 0,
    ),
    ONLY_AFTER,
  );
});

Deno.test("values are compared with ===, or with deep by strict deep equality", () => {
  const value = { list: [1, new Date(5), new Map([[1, { a: 1 }]])] };
  const copy = () => ({ list: [1, new Date(5), new Map([[1, { a: 1 }]])] });
  const isMetAtOnce = (setCondition) => opensBeforeAndAfter(setCondition)[0];
  assertEquals(isMetAtOnce((deferral) => deferral.until(1).is("1")), false);
  assertEquals(
    isMetAtOnce((deferral) => deferral.until(value).is(copy())),
    false,
  );
  assertEquals(
    isMetAtOnce((deferral) => deferral.until(value).is(copy(), { deep: true })),
    true,
  );
  assertEquals(
    isMetAtOnce((deferral) =>
      deferral.until(value).isnt(copy(), { deep: true })
    ),
    false,
  );
  assertEquals(
    isMetAtOnce((deferral) =>
      deferral.until(copy).returns(value, { deep: true })
    ),
    true,
  );
  assertEquals(
    isMetAtOnce((deferral) => deferral.until([1]).is(["1"], { deep: true })),
    false,
  );
});

Deno.test("returns() waits for the function to exist, and calls it on its owner", () => {
  const app = {};
  const connect = () =>
    app.db = {
      open: true,
      isOpen() {
        return this.open;
      },
    };
  assertEquals(
    opensBeforeAndAfter(
      (deferral) => deferral.until(app, "db.isOpen").returns(true),
      connect,
    ),
    ONLY_AFTER,
  );
});

Deno.test("satisfies() gets the value, and may itself call a deferred method", () => {
  const list = [];
  assertEquals(
    opensBeforeAndAfter(
      (deferral) => deferral.until(list, "length").satisfies((n) => n),
      () => list.push(0),
    ),
    ONLY_AFTER,
  );
  const object = new Recorder();
  defer(object, "a").until(object).satisfies(() => object.a("asked"));
  assertEquals(object.log, ["aasked"]);
});

Deno.test("an async condition is awaited, so a promise of false does not open the gate", async () => {
  for (
    const setCondition of [
      (deferral, isUp) => deferral.until().satisfies(isUp, { poll: 50 }),
      (deferral, isUp) => deferral.until(isUp).returns(true, { poll: 50 }),
    ]
  ) {
    using time = new FakeTime(0);
    const fn = setCondition(
      defer(() => time.now),
      () => Promise.resolve(time.now >= 120),
    );
    assertEquals(await settle(time, fn()), { at: 150, value: 150 });
  }
});

Deno.test("a change is noticed at the next poll, or without polling at the next call", async () => {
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

Deno.test("calls are queued from defer() on, and a condition that is already met opens the gate at once", async () => {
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

Deno.test("emits() opens at the first event, and removes its listener", () => {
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
    opensBeforeAndAfter(
      (deferral) => deferral.until(target).emits("open"),
      emit,
    ),
    ONLY_AFTER,
  );
});

Deno.test("resolves() opens the gate when the promise resolves", async () => {
  const object = new Recorder();
  defer(object, "a").until(Promise.resolve(false)).resolves();
  assertEquals(object.a(1).log, []);
  await flush();
  assertEquals(object.log, ["a1"]);
});

Deno.test("extend() adds conditions, which receive their options and support polling", async () => {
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
  assertEquals(opensBeforeAndAfter((deferral) => deferral.until(1).isNear(1)), [
    true,
    true,
  ]);
});

Deno.test("extend() adds all conditions or none, and cannot replace a built-in one", () => {
  assertThrows(
    () => defer.extend({ fine: Boolean, broken: 1 }),
    TypeError,
    "'broken'",
  );
  assertThrows(() => defer.extend({ is: Boolean }), TypeError, "built-in");
  assertThrows(() => defer.extend(), TypeError, "'conditions'");
  assertEquals("fine" in defer(() => {}).until(0), false);
});

const isMetAtOnce = (setCondition) => opensBeforeAndAfter(setCondition)[0];

Deno.test("a path that breaks midway equals null as well as undefined", () => {
  const state = { conn: null };
  const connect = () => state.conn = { id: 1 };
  assertEquals(
    isMetAtOnce((deferral) => deferral.until(state, "conn.id").is(null)),
    true,
  );
  assertEquals(
    isMetAtOnce((deferral) => deferral.until({ conn: {} }, "conn.id").is(null)),
    false,
  );
  assertEquals(
    opensBeforeAndAfter(
      (deferral) => deferral.until(state, "conn.id").isnt(null),
      connect,
    ),
    ONLY_AFTER,
  );
});

Deno.test("deep distinguishes unequal values, and accepts equal ones, for each supported type", () => {
  const symbol = Symbol();
  class Tagged {
    [Symbol.toStringTag] = "Tagged";
  }
  class TaggedByClass {
    get [Symbol.toStringTag]() {
      return "TaggedByClass";
    }
  }
  class Table extends Map {}
  const tagged = (object) =>
    Object.defineProperty(
      Object.assign(object, { field: 0 }),
      Symbol.toStringTag,
      { value: "Own" },
    );
  const makers = [
    (n) => new Error(`${n}`),
    (n) => Object.assign(new Error(), { code: n }),
    (n) => new AggregateError([n]),
    (n) => new Map([n === 1 ? ["a", undefined] : ["b", 1]]),
    (n) => new Set([{ a: 1 }, { a: n }]),
    (n) => new URL(`http://host/${n}`),
    (n) => new URLSearchParams({ n }),
    (n) => new Headers({ n }),
    (n) => Uint8Array.of(n).buffer,
    (n) => ({ [symbol]: n }),
    (n) => Object(n),
    (n) => Object.assign(new Tagged(), { n }),
    (n, cycle = { n }) => Object.assign(cycle, { cycle }),
    (n, cycle = new Tagged()) => Object.assign(cycle, { cycle, n }),
    (n, cycle = new TaggedByClass()) => Object.assign(cycle, { cycle, n }),
    (n) => tagged(new Set([n])),
    (n) => new DOMException(`${n}`),
    (n) => new DOMException("", n === 1 ? "AbortError" : "TimeoutError"),
    (n, cycle = new DOMException()) => Object.assign(cycle, { cycle, n }),
    (n) => tagged(new Error(`${n}`)),
    (n) => tagged(new Table([[1, n]])),
  ];
  for (const make of makers) {
    const equals = (n) =>
      isMetAtOnce((deferral) =>
        deferral.until(make(1)).is(make(n), { deep: true })
      );
    assertEquals([`${make}`, equals(1), equals(2)], [`${make}`, true, false]);
  }
  assertEquals(
    isMetAtOnce((deferral) =>
      deferral.until(new WeakMap()).is(new WeakMap(), { deep: true })
    ),
    false,
  );
});

Deno.test("deep treats opaque host objects as unequal, even if they have a field", () => {
  for (
    const make of [
      (text) => new Event(text),
      (text) => new CustomEvent("same", { detail: text }),
      (text) => Object.assign(new Blob([text]), { field: 0 }),
    ]
  ) {
    const setCondition = (deferral) =>
      deferral.until(make("a")).is(make("b"), { deep: true });
    assertEquals([`${make}`, isMetAtOnce(setCondition)], [`${make}`, false]);
  }
});

Deno.test("on tests the value at the subject's events, and no event is needed if the condition is already met", () => {
  for (const up of [false, true]) {
    const client = Object.assign(new EventEmitter(), { state: { up } });
    const object = new Recorder();
    defer(object, "a").until(client, "state.up").is(true, {
      on: ["try", "up"],
      failOn: "error",
    });
    object.a();
    client.emit("try");
    assertEquals(object.log.length, Number(up));
    client.state.up = true;
    client.emit("up");
    assertEquals([object.log, client.eventNames()], [["a"], []]);
  }
});

Deno.test("failOn drops the calls at once, with the event's error or one that names it", async () => {
  const refused = new Error("refused");
  for (
    const setCondition of [
      (conditions) => conditions.is(1, { failOn: ["error", "close"] }),
      (conditions) => conditions.emits("open", { failOn: ["error", "close"] }),
    ]
  ) {
    const reasonAt = (...event) => {
      const client = new EventEmitter();
      const held = setCondition(defer(fail).until(client))();
      client.emit(...event);
      assertEquals(client.eventNames(), []);
      return held.catch((error) => error);
    };
    assertStrictEquals(await reasonAt("error", refused), refused);
    assertStrictEquals(await reasonAt("error", { error: refused }), refused);
    assertEquals(
      (await reasonAt("close")).message,
      'Gave up waiting at the event "close"',
    );
    const { message, cause } = await reasonAt("close", 1006);
    assertEquals([message, cause], [
      'Gave up waiting at the event "close", with 1006',
      1006,
    ]);
  }
});

Deno.test("an error that retryIf accepts keeps the gate waiting, and is the cause of a timeout", async () => {
  for (const raise of [fail, (error) => Promise.reject(error)]) {
    using time = new FakeTime(0);
    const start = (test) =>
      settle(
        time,
        defer(() => "ran", { duration: 100 }).until({ n: 1 }, "n")
          .satisfies(test, {
            poll: 30,
            retryIf: (error) => error === "soon",
          })(),
      );
    assertEquals(await start(() => time.now > 50 || raise("soon")), {
      at: 60,
      value: "ran",
    });
    assertEquals(await start(() => raise(time.now > 60 ? "never" : "soon")), {
      at: 90,
      error: "never",
    });
    const { error } = await start(() => raise("soon"));
    assertEquals([error.cause, error.message], [
      "soon",
      `The condition was not met within 100ms; calls held: 1; 'n' last gave 1; last error: "soon"`,
    ]);
  }
});

Deno.test("a timeout says what was awaited, and what was last seen", async () => {
  const client = Object.assign(new EventEmitter(), {
    ping: () => Promise.resolve("LOADING"),
  });
  for (
    const [setCondition, text] of [
      [
        (deferral) => deferral.until(client, "ping").returns("PONG"),
        `'ping' last gave "LOADING"`,
      ],
      [
        (deferral) => deferral.until(client).emits("ready"),
        'the subject did not emit "ready"',
      ],
      [
        (deferral) =>
          deferral.until({ up: new Promise(() => {}) }, "up").resolves(),
        "'up' did not resolve",
      ],
    ]
  ) {
    await assertRejects(
      () => setCondition(defer(fail, { duration: 0 })).ready,
      Error,
      text,
    );
  }
});

Deno.test("calls and events that arrive during an async test share one follow-up test", async () => {
  using time = new FakeTime(0);
  const client = new EventEmitter();
  const tests = [];
  const isUp = () => {
    const up = tests.push(time.now) > 3;
    return delay(100).then(() => up);
  };
  const fn = defer(() => {}).until(client).satisfies(isUp, { on: "change" });
  for (let i = 0; i < 5000; i++) fn();
  setTimeout(() => client.emit("change"), 150);
  setTimeout(fn, 250);
  assertEquals([(await settle(time, fn.ready)).at, tests], [400, [
    0,
    100,
    200,
    300,
  ]]);
});

Deno.test("poll starts no test while one is in flight", async () => {
  using time = new FakeTime(0);
  const tests = [];
  const isThirdTest = () => {
    const count = tests.push(time.now);
    return delay(100).then(() => count > 2);
  };
  const fn = defer(() => {}).until().satisfies(isThirdTest, { poll: 30 });
  setTimeout(fn, 110);
  await settle(time, fn.ready);
  assertEquals(tests, [0, 110, 240]);
});

Deno.test("an async condition does not trigger itself by calling a deferred method", async () => {
  const object = new Recorder();
  let tests = 0;
  using gate = defer(object, "a").until().satisfies(async () => {
    await null;
    if (++tests < 99) object.a();
  });
  await flush();
  assertEquals([tests, gate.pending], [1, 1]);
  object.a();
  await flush();
  assertEquals([tests, gate.pending], [2, 3]);
});

Deno.test("defer-until's looser arguments are accepted", () => {
  let emit;
  const emitter = { on: (event, listener) => emit = event === 7 && listener };
  assertEquals(
    opensBeforeAndAfter(
      (deferral) => deferral.until(emitter, "").emits(7),
      () => emit(),
    ),
    ONLY_AFTER,
  );
  assertEquals(
    isMetAtOnce((deferral) => deferral.until(1).is(1, { poll: false })),
    true,
  );
  assertEquals(isMetAtOnce((deferral) => deferral.until(1).is(1, null)), true);
});

Deno.test("returns() waits while the function at its path is null", () => {
  const client = { isUp: null };
  assertEquals(
    opensBeforeAndAfter(
      (deferral) => deferral.until(client, "isUp").returns(true),
      () => client.isUp = () => true,
    ),
    ONLY_AFTER,
  );
});

Deno.test("an existing value does not equal null, with no path or with a path through a string", () => {
  for (const args of [[false], [{ name: "ab" }, "name.length"]]) {
    assertEquals(
      opensBeforeAndAfter((deferral) => deferral.until(...args).is(null)),
      [false, false],
    );
  }
});

Deno.test("with no poll, a waiting gate has no timer", () => {
  using time = new FakeTime(0);
  using _ = defer(String).until(false).is(true);
  assertEquals(time.next(), false);
});

Deno.test("no kind of async condition is triggered by its own call, even in its first test", async () => {
  const { extend } = defer;
  for (
    const setCondition of [
      (deferral, test) => deferral.until(test).returns(true),
      (deferral, test) => deferral.until(0).satisfies(test),
      (deferral, test) => deferral.until(0).passesLater(test),
    ]
  ) {
    const object = new Recorder();
    const deferral = extend({ passesLater: (_, test) => test() })(object, "a");
    let tests = 0;
    using _ = setCondition(deferral, async () => {
      tests++;
      await null;
      object.a();
    });
    await flush();
    assertEquals(tests, 1);
  }
});
