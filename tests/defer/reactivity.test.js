// Vue's reactive() and ref() put a Proxy around the objects that they store.
import { EventEmitter } from "node:events";
import { assertEquals, assertRejects } from "@std/assert";
import { effect, reactive, ref } from "@vue/reactivity";
import { defer } from "@bide/async";
import { closedGate, Recorder } from "../support/recorder.js";
import { assertWarnings } from "../support/warnings.js";

const STORES = {
  "reactive()": (value) => reactive({ value }).value,
  "ref()": (value) => ref(value).value,
};

for (const [name, store] of Object.entries(STORES)) {
  Deno.test(`every step of the chain, and the gate, works in ${name}`, async () => {
    const object = new Recorder();
    const deferral = store(defer(object, "a"));
    const gate = store(store(deferral.whenever(false)).is(true));
    object.a(1);
    const { ready } = gate;
    assertEquals(gate.pending, 1);
    gate.flush();
    assertEquals([object.log, await ready], [["a1"], undefined]);
    object.a(2);
    const dropped = gate.ready;
    gate[Symbol.dispose]();
    await assertRejects(() => dropped, DOMException, "cancelled");
  });

  Deno.test(`a deferred function works in ${name}`, async () => {
    const double = store(defer((n) => 2 * n).until(false).is(true));
    const result = double(2);
    double.flush();
    assertEquals(await result, 4);
  });
}

Deno.test("a replayed method of a reactive object triggers its effects", () => {
  const client = reactive(Object.assign(new EventEmitter(), {
    isUp: false,
    sent: 0,
    send() {
      this.sent++;
    },
  }));
  const { send } = client;
  const seen = [];
  effect(() => seen.push(client.sent));
  defer(client, reactive(["send"]), reactive({ maxPending: 1 }))
    .until(client, "isUp").is(true, reactive({ on: ["up"] }));
  client.send();
  assertEquals(seen, [0]);
  client.isUp = true;
  client.emit("up");
  assertEquals([seen, client.send, client.eventNames()], [[0, 1], send, []]);
});

Deno.test("the methods of a reactive array can be deferred", () => {
  const list = reactive([]);
  const seen = [];
  effect(() => seen.push(list.join()));
  const gate = closedGate(list, "push");
  list.push(1);
  list.push(2);
  assertEquals([seen, gate.pending], [[""], 2]);
  gate.flush();
  assertEquals([seen, Reflect.ownKeys(list)], [["", "1", "1,2"], [
    "0",
    "1",
    "length",
  ]]);
});

Deno.test("a Proxy that supplies its own method causes a warning, unless it is an array", () =>
  assertWarnings([
    ['bide.defer(new Proxy([], { get: () => () => {} }), "push")'],
    [
      'bide.defer(new Proxy(new Map(), { get: () => () => {} }), "set")',
      "defer a function that calls it",
    ],
  ]));

Deno.test("gates on an object and on its reactive proxy restore it in either order", () => {
  for (const order of [[0, 1], [1, 0]]) {
    const send = () => {};
    const object = { send };
    const gates = [object, reactive(object)].map((owner) =>
      closedGate(owner, "send")
    );
    for (const index of order) gates[index].flush();
    assertEquals(object, { send });
  }
});

Deno.test("deep equality sees through a reactive subject", async () => {
  const create = () => ({
    ids: [1],
    tags: new Set(["a"]),
    ages: new Map([["a", { n: 1 }]]),
  });
  const deferral = defer(() => "ran", { duration: 0 });
  const gate = deferral.until(reactive(create())).is(create(), { deep: true });
  assertEquals(await gate(), "ran");
});
