// A wrapper keeps the own properties of the function that it wraps.
import { Buffer } from "node:buffer";
import { exec } from "node:child_process";
import { closeSync, openSync, read } from "node:fs";
import { promisify } from "node:util";
import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { defer, retryable } from "@bide/async";
import { flush } from "../support/clock.js";
import { sandbox } from "../support/processes.js";
import { closedGate } from "../support/recorder.js";

const WRAPPERS = {
  "a deferred method"(method) {
    const object = { method };
    closedGate(object, "method");
    return object.method;
  },
  "a deferred function": (fn) => defer(fn).until(false).is(true),
  "a retryable function": retryable,
};

for (const [kind, wrap] of Object.entries(WRAPPERS)) {
  Deno.test(`${kind} keeps the original's own properties, symbols included`, () => {
    const symbol = Symbol("tag");
    let version = 1;
    const original = Object.defineProperties(function send(_text) {}, {
      visible: { value: "visible", enumerable: true },
      hidden: { value: "hidden" },
      toString: { value: () => "custom text" },
      [symbol]: { value: "symbol" },
      version: { get: () => version },
    });
    const wrapper = wrap(Object.freeze(original));
    version = 2;
    assertEquals(
      [wrapper.name, wrapper.length, wrapper.visible, wrapper.hidden],
      ["send", 1, "visible", "hidden"],
    );
    assertEquals(
      [`${wrapper}`, wrapper[symbol], wrapper.version],
      ["custom text", "symbol", 2],
    );
    assertEquals(
      Object.keys(wrapper).filter((key) => key in original),
      ["visible"],
    );
  });

  Deno.test(`promisify() does not bypass ${kind}`, () => {
    const custom = () => Promise.resolve();
    const wrapper = wrap(
      Object.assign(() => {}, { [promisify.custom]: custom }),
    );
    assertEquals(promisify(wrapper) === custom, false);
  });
}

Deno.test("a gate's members take precedence over the function's own properties", async () => {
  const original = Object.freeze(Object.assign((n) => n, {
    ready: "own",
    pending: "own",
    flush: "own",
    cancel: "own",
  }));
  const gate = defer(original).until(false).is(true);
  const result = gate(1);
  assertEquals([gate.pending, typeof gate.cancel], [1, "function"]);
  gate.flush();
  assertEquals([await result, await gate.ready], [1, undefined]);
});

Deno.test("a patched method shares its writable properties with the original", () => {
  function send() {
    send.callCount++;
  }
  const object = { send: Object.assign(send, { callCount: 0, label: "old" }) };
  const gate = defer(object, "send").whenever(true).is(true);
  object.send();
  assertEquals(object.send.callCount, 1);
  object.send.label = "new";
  gate.cancel();
  assertEquals({ ...object.send }, { callCount: 1, label: "new" });
});

Deno.test("assigning to a property of a deferred function leaves the original alone", () => {
  const original = Object.assign(() => {}, { label: "old" });
  using gate = defer(original).until(false).is(true);
  gate.label = "new";
  assertEquals([original.label, gate.label], ["old", "new"]);
});

/** Each returns a closed gate, and the function that it puts in place of `fn`. */
const CLOSED_GATES = {
  method(fn) {
    const object = { fn };
    return [closedGate(object, "fn"), object.fn];
  },
  function(fn) {
    const gate = defer(fn).until(false).is(true);
    return [gate, gate];
  },
};

for (const [kind, closeGateOn] of Object.entries(CLOSED_GATES)) {
  Deno.test(`promisify() on fs.read as a deferred ${kind} gives the same result, through the gate`, async () => {
    using box = sandbox();
    const fd = openSync(box.write("file", "abc"));
    try {
      const readWith = (fn) => promisify(fn)(fd, Buffer.alloc(3), 0, 3, 0);
      const [gate, gatedRead] = closeGateOn(read);
      const result = readWith(gatedRead);
      assertEquals(gate.pending, 1);
      gate.flush();
      assertEquals(await result, await readWith(read));
      assertEquals((await result).bytesRead, 3);
    } finally {
      closeSync(fd);
    }
  });

  Deno.test(`promisify() on setTimeout as a deferred ${kind} gives the same result, through the gate`, async () => {
    const [gate, gatedSetTimeout] = closeGateOn(setTimeout);
    const result = promisify(gatedSetTimeout)(1, "value");
    assertEquals(gate.pending, 1);
    gate.flush();
    assertEquals(await result, "value");
  });

  Deno.test(`promisify() on exec as a deferred ${kind} gives the same result, through the gate`, async () => {
    const [gate, gatedExec] = closeGateOn(exec);
    const run = promisify(gatedExec);
    const queued = run("echo queued");
    assertEquals(gate.pending, 1);
    gate.flush();
    assertEquals({ ...await queued }, { stdout: "queued\n", stderr: "" });
    const direct = run("echo direct");
    assertEquals(typeof direct.child.pid, "number");
    assertEquals((await direct).stdout, "direct\n");
  });

  Deno.test(`a promisified call of a deferred ${kind} rejects if it is dropped`, async () => {
    const [gate, gatedSetTimeout] = closeGateOn(setTimeout);
    const result = promisify(gatedSetTimeout)(1);
    gate.cancel(new Error("cancelled"));
    await assertRejects(() => result, Error, "cancelled");
  });

  Deno.test(`promisify() works on a deferred ${kind} that is already promisified`, async () => {
    const double = promisify((n, callback) => callback(null, 2 * n));
    const [gate, gatedDouble] = closeGateOn(double);
    const result = promisify(gatedDouble)(2);
    assertEquals(gate.pending, 1);
    gate.flush();
    assertEquals(await result, 4);
  });
}

Deno.test("a promisified call keeps its order and its receiver, and passes every stacked gate", async () => {
  const log = [];
  const object = {
    send: Object.assign((text) => log.push(text), {
      [promisify.custom](text) {
        object.send(text);
        return Promise.resolve(this);
      },
    }),
  };
  const gates = [closedGate(object, "send"), closedGate(object, "send")];
  object.send("first");
  const result = promisify(object.send).call(object, "second");
  object.send("third");
  gates[1].flush();
  await flush();
  assertEquals([log, gates[0].pending], [[], 3]);
  gates[0].flush();
  assertEquals(log, ["first", "second", "third"]);
  assertStrictEquals(await result, object);
});
