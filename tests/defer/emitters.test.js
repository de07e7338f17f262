// The shapes of emitter that `emits`, `on` and `failOn` can listen to.
import { EventEmitter } from "node:events";
import { assertEquals } from "@std/assert";
import { defer } from "@bide/async";
import { Recorder } from "../support/recorder.js";

for (
  const [add, remove] of [["on", "off"], ["on", "removeListener"], [
    "addListener",
    "removeListener",
  ], ["on"]]
) {
  Deno.test(`an emitter with only ${add} and ${remove ?? "no way to remove"} opens the gate, and our listener is removed if it can be`, () => {
    const inner = new EventEmitter();
    const emitter = { [add]: inner.on.bind(inner) };
    if (remove) emitter[remove] = inner.off.bind(inner);
    const object = new Recorder();
    const event = Symbol("up");
    defer(object, "a").until(emitter).emits(event);
    object.a(1);
    assertEquals(object.log, []);
    inner.emit(event);
    assertEquals([object.log, inner.listenerCount(event)], [
      ["a1"],
      remove ? 0 : 1,
    ]);
  });
}

Deno.test("a listener that cannot be removed does not act on a later outage", () => {
  const inner = new EventEmitter();
  let listeners = 0;
  // Only the first listener is attached, so any later event reaches a stale one.
  const client = {
    up: false,
    on: (...args) => listeners++ || inner.on(...args),
  };
  const object = new Recorder();
  using gate = defer(object, "a").whenever(client, "up").is(true, {
    failOn: "end",
  });
  object.a(1);
  gate.flush();
  object.a(2);
  inner.emit("end");
  assertEquals(gate.pending, 1);
});

Deno.test("an emitter that repeats a past event to each new listener is left with none of our listeners", () => {
  const listeners = new Set();
  const emitter = {
    on(event, listener) {
      listeners.add(listener);
      if (event === "up") listener();
    },
    off: (_event, listener) => listeners.delete(listener),
  };
  const object = new Recorder();
  defer(object, "a").until(emitter).emits("up", { failOn: "error" });
  assertEquals([object.a(1), listeners.size], ["a1", 0]);
});

Deno.test("a failOn event that a replayed call emits drops nothing, as the gate has opened", () => {
  const emitter = new EventEmitter();
  const object = new Recorder();
  defer(object, ["run", "a"]).until(emitter).emits("up", { failOn: "close" });
  object.run(() => emitter.emit("close"));
  object.a(1);
  emitter.emit("up");
  assertEquals(object.log, ["a1"]);
});

Deno.test("a condition that is met at once adds no listener", () => {
  const added = [];
  const client = { up: true, on: (event) => added.push(event) };
  defer(new Recorder(), "a").until(client, "up").is(true, { on: "up" });
  assertEquals(added, []);
});
