// How gates interact with each other, and with other code that changes a method.
import { assertEquals, assertStrictEquals } from "@std/assert";
import { defer } from "@bide/async";
import { fail } from "../support/clock.js";
import { closedGate, Recorder } from "../support/recorder.js";

Deno.test("a call that is forwarded to a lower gate uses that gate's onError and maxPending", () => {
  const object = new Recorder();
  const errors = [];
  const onError = (who) => (error) => errors.push([who, error.name ?? error]);
  const lower = closedGate(object, "run", {
    onError: onError("lower"),
    maxPending: 1,
  });
  const middle = closedGate(object, "run");
  object.run(() => fail("first"));
  const upper = closedGate(object, "run", { onError: onError("upper") });
  object.run(() => fail("second"));
  for (const gate of [middle, upper, lower]) gate.flush();
  assertEquals(errors, [["upper", "RangeError"], ["lower", "first"]]);
});

Deno.test("a method saved from a gate that has opened is still queued by the gate below", () => {
  const object = new Recorder();
  using lower = closedGate(object, "a");
  const upper = closedGate(object, "a");
  const saved = object.a.bind(object);
  upper.flush();
  saved(1);
  assertEquals([object.log, lower.pending], [[], 1]);
});

Deno.test("a method saved from a gate with promises gives a promise once it has opened", async () => {
  const object = new Recorder();
  const gate = closedGate(object, "a", { promises: true });
  const saved = object.a.bind(object);
  gate.flush();
  assertEquals(await saved(1).then((result) => [result]), ["a1"]);
});

Deno.test("a nested call is queued by a gate that existed when the replayed call was made", () => {
  const object = new Recorder();
  const outer = closedGate(object, "run");
  using inner = closedGate(object, "a");
  object.run(() => object.a(1));
  outer.flush();
  assertEquals([object.log, inner.pending], [[], 1]);
});

Deno.test("a call from onError goes to the end of the queue, even in a replay that another gate's call began", () => {
  const [object, other] = [new Recorder(), new Recorder()];
  const inner = closedGate(object, ["run", "a"], {
    onError: () => object.a("late"),
  });
  const outer = closedGate(other, "run");
  object.run(fail);
  object.a(1);
  other.run(inner.flush);
  outer.flush();
  assertEquals(object.log, ["a1", "alate"]);
});

Deno.test("a wrapper that the program has copied to another name or object stays there", () => {
  for (
    const place of [(object) => [object, "b"], () => [new Recorder(), "a"]]
  ) {
    const object = new Recorder();
    const first = closedGate(object, "a");
    const copy = object.a;
    first.cancel();
    const [target, name] = place(object);
    const second = closedGate(target, name);
    target[name] = copy;
    second.cancel();
    assertStrictEquals(target[name], copy);
  }
});

Deno.test("a patched accessor returns the same wrapper each time, and other values unchanged", () => {
  let handler = () => {};
  const object = {
    get handle() {
      return handler;
    },
  };
  using _ = closedGate(object, "handle");
  assertStrictEquals(object.handle, object.handle);
  handler = null;
  assertEquals(object.handle, null);
});

Deno.test("a method behind a Proxy that binds it is deferred, and can still be assigned", () => {
  const object = new Recorder();
  const proxy = new Proxy(object, {
    get: (target, name) => target[name].bind(target),
  });
  using gate = defer(proxy, "a").until(false).is(true);
  proxy.a(1);
  proxy.a = () => "replaced";
  assertEquals([gate.pending, proxy.a()], [1, "replaced"]);
});

Deno.test("a gate that is created after a call was queued still queues the nested calls of that call", async () => {
  const written = [];
  let write = (text) => written.push(text);
  const greet = defer((name) => write(`Hello, ${name}`)).until(false).is(true);
  const greeted = greet("Ada");
  write = defer(write).until(false).is(true);
  greet.flush();
  assertEquals([written, write.pending], [[], 1]);
  write.flush();
  assertEquals([written, await greeted], [["Hello, Ada"], 1]);

  for (const names of ["a", ["run", "a"]]) {
    const object = new Recorder();
    const earlier = closedGate(object, "run");
    object.run(() => object.a(1));
    const later = closedGate(object, names);
    earlier.flush();
    assertEquals([object.log, later.pending], [[], 1]);
    later.flush();
    assertEquals(object.log, ["a1"]);
  }
});
