// Lists and options are read when they are passed, and not when they are needed.
import { EventEmitter } from "node:events";
import { assertEquals } from "@std/assert";
import { defer } from "@bide/async";
import { closedGate, Recorder } from "../support/recorder.js";

Deno.test("clearing the list of method names does not affect the gate", () => {
  const object = new Recorder();
  const names = ["a", "b"];
  const gate = closedGate(object, names);
  names.length = 0;
  object.a(1).b(2);
  gate.flush();
  assertEquals([object.log, Reflect.ownKeys(object)], [["a1", "b2"], []]);
});

Deno.test("clearing the lists of events does not affect a later outage", () => {
  const client = Object.assign(new EventEmitter(), { isUp: false });
  const options = { on: ["up"], failOn: ["end"] };
  using send = defer(String).whenever(client, "isUp").is(true, options);
  options.on.length = 0;
  options.failOn.length = 0;
  send();
  assertEquals(client.eventNames(), ["up", "end"]);
});

Deno.test("changing a condition's options afterwards has no effect", () => {
  const options = { deep: true, within: 1 };
  const state = { list: [], level: 0 };
  const deferNear = defer.extend({
    isWithin: (actual, expected, { within }) =>
      Math.abs(actual - expected) <= within,
  });
  using byList = defer(String).until(state, "list").is([1], options);
  using byLevel = deferNear(String).until(state, "level").isWithin(5, options);
  Object.assign(options, { deep: false, within: 0 });
  Object.assign(state, { list: [1], level: 4 });
  byList();
  byLevel();
  assertEquals([byList.pending, byLevel.pending], [0, 0]);
});
