import { EventEmitter } from "node:events";
import { runInNewContext } from "node:vm";
import {
  assertEquals,
  assertInstanceOf,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { defer, TimeoutError } from "@bide/async";
import { countingController, fail, flush, settle } from "../support/clock.js";
import { closedGate, Recorder } from "../support/recorder.js";
import { assertWarnings } from "../support/warnings.js";

Deno.test("queued calls replay synchronously, in call order across all methods", async () => {
  const object = new Recorder();
  const gate = closedGate(object, ["a", "b", "a"]);
  assertStrictEquals(object.b(1).a(2).b(3).a(4, 5), object);
  assertEquals([gate.pending, object.log], [4, []]);
  gate.flush();
  gate.flush();
  gate.cancel();
  assertEquals([gate.pending, object.log], [0, ["b1", "a2", "b3", "a4,5"]]);
  assertEquals([await gate.ready, object.a(6)], [undefined, "a6"]);
});

Deno.test("a replayed call that throws does not stop the others, and nested calls run at once", async () => {
  const object = new Recorder();
  const errors = [];
  const gate = closedGate(object, ["a", "run"], {
    onError: (...report) => errors.push(report),
  });
  const throws = () => fail("second");
  const rejects = () => Promise.reject("async");
  object.run(() => object.a("inner")).run(throws).a("third").run(rejects);
  gate.flush();
  assertEquals(object.log, ["ainner", "athird"]);
  await flush();
  assertEquals(errors, [
    ["second", { method: "run", args: [throws] }],
    ["async", { method: "run", args: [rejects] }],
  ]);
});

Deno.test("the object is restored exactly, whichever kind of property the method was", () => {
  const method = () => "real";
  const symbol = Symbol();
  for (
    const [object, name] of [
      [new Recorder(), "a"],
      [Recorder.prototype, "a"],
      [{ first: 1, method, last: 1 }, "method"],
      [Object.seal({ method }), "method"],
      [
        Object.defineProperty({}, "method", {
          value: method,
          configurable: true,
        }),
        "method",
      ],
      [
        Object.defineProperty({}, "method", {
          get: () => method,
          configurable: true,
        }),
        "method",
      ],
      [Object.assign(() => {}, { [symbol]: method }), symbol],
    ]
  ) {
    const snapshot =
      () => [Reflect.ownKeys(object), Object.getOwnPropertyDescriptors(object)];
    const [before, original, keys] = [
      snapshot(),
      object[name],
      Object.keys(object),
    ];
    const gate = closedGate(object, name);
    assertStrictEquals(object[name](), object);
    assertEquals(
      [object[name].name, object[name].length, Object.keys(object)],
      [original.name, original.length, keys],
    );
    gate.cancel();
    assertEquals(snapshot(), before);
  }
});

Deno.test("a method reference taken while the gate is closed works after it opens", () => {
  const object = new Recorder();
  const gate = closedGate(object, "a");
  const { a } = object;
  a(1);
  gate.flush();
  assertEquals([a(2), object.log], ["a2", ["a1", "a2"]]);
});

Deno.test("a method that is replaced or frozen while the gate is closed is left in place, and works", () => {
  const spied = new Recorder();
  const frozen = new Recorder();
  const gates = [closedGate(spied, "a"), closedGate(frozen, "a")];
  const gated = spied.a;
  spied.a = (n) => `spy ${gated(n)}`;
  Object.freeze(frozen);
  gates.forEach((gate) => gate.flush());
  assertEquals([spied.a(1), frozen.a(2)], ["spy a1", "a2"]);
});

Deno.test("stacked gates open in any order, and a promise gets the real result", async () => {
  for (const order of [[0, 1], [1, 0]]) {
    const object = new Recorder();
    const gates = [closedGate(object, "a")];
    object.a(1);
    gates.push(closedGate(object, "a", { promises: true }));
    const result = object.a(2);
    gates[order[0]].flush();
    assertEquals(object.log, order[0] === 0 ? ["a1"] : []);
    gates[order[1]].flush();
    assertEquals([object.log, await result, Object.hasOwn(object, "a")], [
      ["a1", "a2"],
      "a2",
      false,
    ]);
  }
});

Deno.test("a call that an upper gate forwards keeps its position in the call order", () => {
  const object = new Recorder();
  const lower = closedGate(object, ["a", "b"]);
  const upper = closedGate(object, "a");
  object.a(1).b(2);
  upper.flush();
  lower.flush();
  assertEquals(object.log, ["a1", "b2"]);
});

Deno.test("with promises, a queued call settles with its real result or error", async () => {
  const object = new Recorder();
  const gate = closedGate(object, "run", {
    promises: true,
    onError: () => object.a("onError"),
  });
  const results = Promise.allSettled([
    object.run(() => 1),
    object.run(() => fail(2)),
  ]);
  gate.flush();
  assertEquals((await results).map(({ value, reason }) => [value, reason]), [[
    1,
    undefined,
  ], [undefined, 2]]);
  assertEquals(object.log, []);
});

Deno.test("a deferred function is its gate, and always returns a promise", async () => {
  const owner = { base: 10 };
  owner.add = defer(function add(n) {
    return n < 0 ? fail(new Error("negative")) : this.base + n;
  }).until(false).is(true);
  const held = owner.add(1);
  assertEquals([owner.add.pending, owner.add.name], [1, "add"]);
  owner.add.flush();
  assertInstanceOf(owner.add(0), Promise);
  assertEquals([await held, await owner.add(2)], [11, 12]);
  await assertRejects(() => owner.add(-1), Error, "negative");
});

const WAYS_TO_DROP = {
  "a cancel": (until) => [until(0).is(1), (gate) => gate.cancel("why")],
  "an abort": (
    until,
    controller,
  ) => [until(0).is(1), () => controller.abort("why")],
  "a rejected subject": (
    until,
  ) => [until(Promise.reject("why")).resolves(), flush],
  "a rejecting condition": (
    until,
  ) => [until().satisfies(() => Promise.reject("why")), flush],
  "a throwing condition"(until) {
    let broken = false;
    const gate = until().satisfies(() => broken && fail("why"), { poll: 5 });
    return [gate, (_, time) => (broken = true, time.tick(5))];
  },
};

for (const [ending, arrange] of Object.entries(WAYS_TO_DROP)) {
  Deno.test(`${ending} restores the object, rejects the promises, and passes the calls to onDrop`, async () => {
    using time = new FakeTime(0);
    const object = new Recorder();
    const controller = countingController();
    const drops = [];
    const { until } = defer(object, "a", {
      promises: true,
      signal: controller.signal,
      duration: 1000,
      onDrop: (...drop) => drops.push(drop),
    });
    const [gate, end] = arrange(until, controller);
    const observed = object.a(1);
    object.a("unobserved");
    await end(gate, time);
    assertEquals([
      (await settle(time, gate.ready)).error,
      await observed.catch(String),
    ], ["why", "why"]);
    assertEquals(drops, [[[{ method: "a", args: [1] }, {
      method: "a",
      args: ["unobserved"],
    }], "why"]]);
    assertEquals([
      object.log,
      Object.keys(object),
      gate.pending,
      controller.listeners,
    ], [[], [], 0, 0]);
  });
}

Deno.test("disposal cancels the gate, and an unobserved ready is not an unhandled rejection", async () => {
  const object = new Recorder();
  let dropped;
  {
    using _ = closedGate(object, "a", {
      onDrop: (_, reason) => dropped = reason,
    });
    object.a(1);
  }
  await flush();
  assertEquals([dropped.name, object.a(2), object.log], ["AbortError", "a2", [
    "a2",
  ]]);
});

Deno.test("a gate whose signal is already aborted queues no calls", async () => {
  const object = new Recorder();
  const emitter = new EventEmitter();
  const gate = defer(object, "a", { signal: AbortSignal.abort("early") }).until(
    emitter,
  ).emits("x");
  assertEquals([
    object.a(1),
    emitter.listenerCount("x"),
    await gate.ready.catch(String),
  ], ["a1", 0, "early"]);
});

Deno.test("duration counts from defer(), and wins a tie with poll", async () => {
  using time = new FakeTime(0);
  const deferral = defer(() => {}, { duration: 100 });
  time.tick(40);
  const tests = [];
  const gate = deferral.until().satisfies(() => tests.push(time.now) > 3, {
    poll: 20,
  });
  const { at, error } = await settle(time, gate.ready);
  assertInstanceOf(error, TimeoutError);
  assertEquals([tests, at], [[40, 60, 80], 100]);
});

Deno.test("one call beyond maxPending gets a RangeError, and nothing is lost", async () => {
  const object = new Recorder();
  const state = { up: false };
  defer(object, "a", { maxPending: 2 }).until(state, "up").is(true);
  assertThrows(() => object.a(1).a(2).a(3), RangeError, "'maxPending' is 2");
  state.up = true;
  object.a(4);
  assertEquals(object.log, ["a1", "a2", "a4"]);
  using fn = defer(fail, { maxPending: 1 }).until(0).is(1);
  fn();
  await assertRejects(fn, RangeError);
});

Deno.test("the queue takes 100,000 calls by default, and replays all of them", () => {
  const object = {
    sum: 0,
    add(n) {
      this.sum += n;
    },
  };
  const gate = closedGate(object, "add");
  for (let i = 0; i < 100_000; i++) object.add(1);
  assertThrows(() => object.add(1), RangeError);
  gate.flush();
  assertEquals(object.sum, 100_000);
});

Deno.test("bad input throws at once, and leaves the object as it was", () => {
  const object = new Recorder();
  const deferWith = (options) => defer(object, "a", options);
  const partlyFixed = Object.defineProperty({ a: fail }, "b", { value: fail });
  for (
    const [call, text, Kind = TypeError] of [
      [() => defer(object, ["a", "absent"]), "'absent' must be a function"],
      [() => defer(object, []), "'names'"],
      [() => defer(object), "'names'"],
      [() => defer(null, "a"), "'target'"],
      [() => defer(Object.freeze(new Recorder()), "a"), "frozen"],
      [() => defer(partlyFixed, ["a", "b"]), "'b'"],
      [() => deferWith({ duration: -1 }), "'duration'", RangeError],
      [() => deferWith({ maxPending: 0 }), "'maxPending'", RangeError],
      [() => deferWith({ promises: 1 }), "'promises'"],
      [() => deferWith({ onDrop: 1 }), "'onDrop'"],
      [() => deferWith({ onError: 1 }), "'onError'"],
      [() => deferWith().until({}, 5), "'path'"],
      [
        () => deferWith().until({}).emits("open"),
        "EventEmitter or EventTarget",
      ],
      [
        () => deferWith().until(null).emits("open"),
        "EventEmitter or EventTarget",
      ],
      [() => deferWith().until(new EventTarget()).emits(), "'event'"],
      [() => deferWith().until({}).resolves(), "a promise"],
      [() => deferWith().until(undefined).returns(1), "'subject'"],
      [() => deferWith().until({ n: 1 }, "n").returns(1), "'subject'"],
      [() => deferWith().until(1).satisfies(1), "'predicate'"],
      [() => deferWith().until(1).is(2, { poll: -1 }), "'poll'", RangeError],
      [
        () => deferWith().until({}).is(2, { on: "x" }),
        "EventEmitter or EventTarget",
      ],
      [() => deferWith().until(new EventTarget()).is(2, { on: [{}] }), "'on'"],
      [
        () => deferWith().until(new EventTarget()).emits("x", { failOn: null }),
        "'failOn'",
      ],
      [() => deferWith().until(1).is(2, { retryIf: true }), "'retryIf'"],
      [() => deferWith().whenever(new EventTarget()).emits("x"), "not emits()"],
      [
        () => deferWith().whenever(Promise.resolve()).resolves(),
        "not resolves()",
      ],
      [() => deferWith().whenever(1).is(2, { pol: 5 }), "replaced by 'poll'"],
      [() => deferWith().whenever(1).is(2, { mine: 5 }), "no such option"],
      [() => deferWith().until(1).is(2, { deep: 1 }), "'deep'"],
      [() => deferWith().until(1).is(2, { interval: 5 }), "'poll'"],
    ]
  ) {
    assertThrows(call, Kind, text);
    assertEquals(Reflect.ownKeys(object), []);
  }
  assertStrictEquals(partlyFixed.a, fail);
});

Deno.test("setting a second condition throws a TypeError", () => {
  const conditions = defer(new Recorder(), "a").until(0);
  using _ = conditions.is(1);
  assertThrows(() => conditions.is(0), TypeError, "one condition");
});

Deno.test("a method that calls another sends its message before a later close, whichever gates queue them", () => {
  for (
    const stack of [[["sendJson", "send", "close"]], [["sendJson"], [
      "send",
      "close",
    ]]]
  ) {
    const sent = [];
    const socket = {
      sendJson: (value) => socket.send(JSON.stringify(value)),
      send: (text) => sent.push(text),
      close: () => sent.push("close"),
    };
    const gates = stack.map((names) => closedGate(socket, names));
    socket.sendJson([1]).close();
    for (const gate of gates) gate.flush();
    assertEquals(sent, ["[1]", "close"]);
  }
});

Deno.test("a call that a replayed call makes is still queued by another object's gate", () => {
  const [outer, inner] = [new Recorder(), new Recorder()];
  const gate = closedGate(outer, "run");
  outer.run(() => inner.a());
  using later = closedGate(inner, "a");
  gate.flush();
  assertEquals([inner.log, later.pending], [[], 1]);
});

Deno.test("the call that opens the gate gives its caller its result or error", async () => {
  const open = (action, options) => {
    const object = Object.assign(new Recorder(), { up: false });
    defer(object, ["a", "run"], options).until(object, "up").is(true);
    object.a().up = true;
    try {
      return object.run(action);
    } finally {
      assertEquals([object.log, Object.hasOwn(object, "a")], [["a"], false]);
    }
  };
  const boom = new Error("boom");
  assertEquals(open(() => 7), 7);
  assertThrows(() => open(() => fail(boom)), Error, "boom");
  await assertRejects(() => open(() => Promise.reject(boom)), Error, "boom");
  const errors = [];
  open(() => fail(boom), { onError: (error) => errors.push(error) });
  assertEquals(errors, [boom]);
});

Deno.test("onError receives a rejection from another realm, and other thenables are not called", async () => {
  const object = new Recorder();
  const log = [];
  const gate = closedGate(object, "run", {
    onError: (error) => log.push(error),
  });
  object.run(() => runInNewContext("Promise.reject('far')"));
  object.run(() => ({
    then: () => log.push("then"),
    catch: () => log.push("catch"),
  }));
  gate.flush();
  await flush();
  assertEquals(log, ["far"]);
});

Deno.test("a method that is an accessor keeps its setter, and an assigned function is deferred too", () => {
  class Handler {
    log = [];
    #handle = (n) => this.log.push(`old ${n}`);
    get handle() {
      return this.#handle;
    }
    set handle(fn) {
      this.log.push("set");
      this.#handle = fn;
    }
  }
  for (const gateCount of [1, 2]) {
    const object = new Handler();
    const gates = Array.from(
      { length: gateCount },
      () => closedGate(object, "handle"),
    );
    const replacement = (n) => object.log.push(`new ${n}`);
    object.handle(1);
    object.handle = replacement;
    object.handle(2);
    assertEquals(object.log, ["set"]);
    for (const gate of gates) gate.flush();
    assertEquals([object.log, Reflect.ownKeys(object)], [[
      "set",
      "old 1",
      "new 2",
    ], ["log"]]);
    assertStrictEquals(object.handle, replacement);
  }
});

Deno.test("defer() warns of ignored options, unpatchable methods and unobserved drops", () => {
  const deferral = (options = "{}") => `bide.defer(object, "a", ${options})`;
  const timedOut = "await new Promise((resolve) => setTimeout(resolve, 1))";
  const broken = (reason) => `.until().satisfies(() => { throw "${reason}"; })`;
  return assertWarnings(
    [
      [
        'bide.defer(new Proxy({}, { get: () => () => {} }), "ping")',
        "Calls to 'ping' are not held",
      ],
      ['bide.defer(new Proxy({ b() {} }, { get: (o, key) => o[key].bind(o) }), "b")'],
      [
        `${deferral()}.until(1).is(1, { duration: 5 })`,
        "write the 'duration' of defer()",
      ],
      [`${deferral()}.until(1).is(1, { pol: 5 })`, "write 'poll'"],
      [
        `${deferral()}.until(1).satisfies(Boolean, { deep: true })`,
        "'deep' is ignored",
      ],
      [
        `${deferral()}.until(emitter).emits("x", { timeout: 5 }).cancel()`,
        "'timeout' is ignored",
      ],
      [
        `${deferral()}.until(Promise.resolve()).resolves({ signal: 1 })`,
        "the 'signal' of defer()",
      ],
      ["bide.defer(String, { poll: 5 }).until(1).is(1)", "'poll' is ignored"],
      ["bide.defer.extend({ near: Boolean })(String).until(1).near(1, { max: 1 })"],
      [
        `${deferral()}${broken("first")}`,
        `A gate gave up, so calls go straight out, and nobody was told`,
      ],
      [`${deferral()}${broken("read")}.ready`],
      [
        `${
          deferral("{ duration: 0 }")
        }.until(0).is(1); object.a(); ${timedOut}`,
        "Held calls to 'a' were dropped",
      ],
      [`${deferral("{ duration: 0 }")}.until(2).is(1); ${timedOut}`],
      [`${
        deferral("{ duration: 0, onDrop() {} }")
      }.until(3).is(1); object.a(); ${timedOut}`],
      [`${
        deferral("{ duration: 0, promises: true }")
      }.until(4).is(1); object.a(); ${timedOut}`],
      [`const gate = ${deferral()}.until(0).is(1); object.a(); gate.cancel()`],
      [
        `const gate = ${deferral()}.whenever(emitter).is(1, { failOn: "x" });
      gate.ready; object.a(); emitter.emit("x"); gate.cancel()`,
        'the event "x"',
      ],
    ],
    'import { EventEmitter } from "node:events"; const object = { a() {} }, emitter = new EventEmitter();',
  );
});
