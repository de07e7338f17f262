// A wrapper keeps the own properties of the function that it wraps.
import { promisify } from "node:util";
import { assertEquals } from "@std/assert";
import { defer, retryable } from "@bide/async";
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
