import { EventEmitter } from "node:events";
import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import fc from "fast-check";
import { defer, TimeoutError } from "@bide/async";
import { fail, flush, never, settle } from "../support/clock.js";
import { Recorder } from "../support/recorder.js";
import { maybe, ms, RUNS } from "../support/schedules.js";

class Client extends EventEmitter {
  up = false;
  sent = [];

  send(message) {
    if (!this.up) throw new Error("down");
    return this.sent.push(message);
  }

  connect() {
    this.up = true;
    this.emit("up");
  }
}

const deferSendWhileDown = (client, options, more) =>
  defer(client, "send", options).whenever(client, "up").is(true, {
    on: "up",
    ...more,
  });

Deno.test("whenever() queues calls during each outage, and runs them directly between outages", async () => {
  const client = new Client();
  const gate = deferSendWhileDown(client, { promises: true, onError: fail });
  for (const round of [0, 2]) {
    const held = client.send("held");
    const { ready } = gate;
    client.connect();
    assertEquals([client.send("direct"), await held, await ready], [
      round + 2,
      round + 1,
      undefined,
    ]);
    client.up = false;
  }
  gate.cancel();
  assertEquals(Object.hasOwn(client, "send"), false);
  const object = new Recorder();
  using _ = defer(object, "run", { promises: true, onError() {} }).whenever(1)
    .is(1);
  assertThrows(() => object.run(() => fail(new Error("own"))), Error, "own");
});

Deno.test("a deferred function behind whenever() always returns a promise", async () => {
  using fn = defer((action) => action()).whenever(1).is(1);
  assertEquals(await fn(() => 1).then(String), "1");
  await assertRejects(() => fn(() => fail(new Error("own"))), Error, "own");
});

Deno.test("duration counts from the first call of each outage, and the gate stays in place after a timeout", async () => {
  using time = new FakeTime(0);
  const client = new Client();
  using gate = deferSendWhileDown(client, { promises: true, duration: 100 });
  for (const at of [600, 1200]) {
    time.tick(500);
    const held = client.send(1);
    time.tick(40);
    client.send(2);
    const outcome = await settle(time, gate.ready);
    assertEquals([outcome.at, gate.pending, await gate.ready], [
      at,
      0,
      undefined,
    ]);
    await assertRejects(
      () => held,
      TimeoutError,
      "calls held: 2; 'up' last gave false",
    );
  }
});

Deno.test("a throwing condition drops the queued calls, and the gate stays in place", async () => {
  let test = () => false;
  using fn = defer((n) => n).whenever().satisfies(() => test());
  const held = fn(1);
  test = () => fail("broken");
  const outcomes = [held, fn(2), fn(3)].map((call) => call.catch(String));
  test = () => true;
  assertEquals(await Promise.all([...outcomes, fn(4)]), [
    "broken",
    "broken",
    "broken",
    4,
  ]);
});

Deno.test("the gate closes again between two replayed calls, but not for flush()", () => {
  const pipe = Object.assign(new EventEmitter(), {
    full: true,
    written: [],
    write: (n) => pipe.full = pipe.written.push(n) > 0,
  });
  using gate = defer(pipe, "write").whenever(pipe, "full").is(false, {
    on: "drain",
  });
  [1, 2, 3].forEach((n) => pipe.write(n));
  pipe.full = false;
  pipe.emit("drain");
  assertEquals([pipe.written, gate.pending], [[1], 2]);
  gate.flush();
  pipe.write(4);
  assertEquals([pipe.written, gate.pending], [[1, 2, 3], 1]);
});

Deno.test("an async test that hangs is abandoned when its outage times out", async () => {
  using time = new FakeTime(0);
  const answers = [never(), Promise.resolve(true)];
  using fn = defer(() => "ran", { duration: 50 }).whenever().satisfies(() =>
    answers.shift()
  );
  assertEquals((await settle(time, fn())).error.name, "TimeoutError");
  assertEquals(await settle(time, fn()), { at: 50, value: "ran" });
});

Deno.test("a condition that calls a deferred method does not loop, and its calls run first", () => {
  const object = new Recorder();
  using gate = defer(object, ["a", "b"]).whenever().satisfies(() => object.a());
  object.b();
  assertEquals([object.log, gate.pending], [["a", "b"], 0]);
});

const event = fc.oneof(
  { weight: 4, arbitrary: fc.constant("call") },
  {
    weight: 4,
    arbitrary: fc.constantFrom(
      "connect",
      "up quietly",
      "down",
      "down",
      "error",
    ),
  },
  { weight: 2, arbitrary: ms },
);

Deno.test("through any outages, each call runs or is dropped once, in order, and an idle gate has no timer or listener", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(event, { maxLength: 40, size: "max" }),
      fc.record({ duration: maybe(ms), poll: maybe(ms), async: fc.boolean() }),
      async (events, { duration, poll, async }) => {
        using time = new FakeTime(0);
        const client = new Client();
        const onDrop = (calls) =>
          client.sent.push(...calls.map(({ args }) => args[0]));
        const gate = defer(client, "send", { duration, onDrop }).whenever(
          client,
          "up",
        )
          .satisfies((up) => async ? Promise.resolve(up) : up, {
            on: "up",
            failOn: "fail",
            poll,
          });
        let made = 0;
        const act = {
          call: () => client.send(made++),
          connect: () => client.connect(),
          "up quietly": () => client.up = true,
          down: () => client.up = false,
          error: () => client.emit("fail"),
        };
        for (const event of [...events, "connect"]) {
          if (act[event]) act[event]();
          else time.tick(event);
          if (async) await flush();
          assertEquals(client.sent, [...Array(made - gate.pending).keys()]);
          if (client.up && /call|connect/.test(event)) {
            assertEquals(gate.pending, 0);
          }
          if (gate.pending === 0) {
            assertEquals([time.next(), client.eventNames()], [false, []]);
          }
        }
      },
    ),
    RUNS,
  ));

Deno.test("a gate that closes between any two replayed calls still listens to its events", async () => {
  const client = new Client();
  client.send = (message) => client.up = client.sent.push(message) % 2 === 1;
  using gate = deferSendWhileDown(client);
  for (const message of [1, 2, 3, 4]) client.send(message);
  client.connect();
  assertEquals(client.sent, [1, 2]);
  const { ready } = gate;
  client.connect();
  // The last call has made the condition false again, but the queue is empty.
  assertEquals([client.sent, client.listenerCount("up")], [[1, 2, 3, 4], 0]);
  await ready;
});

Deno.test("calls made before whenever() are queued until its condition is met", () => {
  const client = new Client();
  const deferral = defer(client, "send");
  client.send(1);
  using _ = deferral.whenever(client, "up").is(true, { on: "up" });
  client.connect();
  assertEquals(client.sent, [1]);
});

Deno.test("a sync condition that makes a deferred call does not keep a replay going", () => {
  const client = new Client();
  using _ = defer(client, "send").whenever(client, "up").satisfies((up) => {
    if (up && client.sent.length < 50) client.send("ping");
    return up;
  }, { on: "up" });
  client.send(1);
  client.connect();
  assertEquals(client.sent, [1, "ping", "ping"]);
});

Deno.test("duration restarts whenever a call is replayed, so it measures a stall", async () => {
  using time = new FakeTime(0);
  const sink = {
    full: false,
    write(takes) {
      sink.full = true;
      if (takes) setTimeout(() => sink.full = false, takes);
      return time.now;
    },
  };
  using _ = defer(sink, "write", { duration: 150, promises: true })
    .whenever(sink, "full").is(false, { poll: 2 });
  const writes = Array.from({ length: 40 }, () => sink.write(10));
  const stalling = sink.write(0);
  const { at, error } = await settle(time, sink.write(10));
  assertEquals(await Promise.all(writes), writes.map((_, n) => 10 * n));
  assertEquals([await stalling, at, error.name], [400, 550, "TimeoutError"]);
});

Deno.test("a condition that throws between two replayed calls drops the rest", async () => {
  const sent = [];
  const client = Object.assign(new EventEmitter(), { up: false });
  using send = defer((text) => sent.push(text)).whenever(client, "up")
    .satisfies((up) => sent.length > 0 ? fail("broken") : up, { on: "up" });
  const calls = [send("a"), send("b").catch(String)];
  Object.assign(client, { up: true }).emit("up");
  assertEquals([sent, send.pending], [["a"], 0]);
  assertEquals(await Promise.all(calls), [1, "broken"]);
});
