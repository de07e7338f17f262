// The pool works in Vue's reactive state, and with frozen built-in prototypes.
import { assertEquals, assertInstanceOf } from "@std/assert";
import { reactive, readonly, ref } from "@vue/reactivity";
import { first, map, mapIterable, parallel } from "@bide/async";
import { fail } from "../support/clock.js";
import { toArray } from "../support/pool_family.js";
import { run, sandbox } from "../support/processes.js";

const double = (n) => Promise.resolve(n * 2);

const VUE_WRAPPERS = {
  "reactive()": (value) => reactive({ value }).value,
  "readonly()": (value) => readonly({ value }).value,
  "ref()": (value) => ref(value).value,
};

for (const [name, wrap] of Object.entries(VUE_WRAPPERS)) {
  Deno.test(`a mapIterable() stream works in Vue's ${name}`, async () => {
    const createStream = () => wrap(mapIterable([1, 2], double, { limit: 1 }));
    assertEquals(await toArray(createStream()), [2, 4]);
    const stream = createStream();
    assertEquals([await stream.next(), await stream.return("left")], [
      { done: false, value: 2 },
      { done: true, value: "left" },
    ]);
    assertEquals(await createStream().throw("thrown").catch(String), "thrown");
  });

  Deno.test(`the input, the options and the error of a call work in Vue's ${name}`, async () => {
    const { signal } = new AbortController();
    const options = wrap({ limit: 1, rate: { count: 9, per: 1 }, signal });
    for (const items of [[1, 2], new Set([1, 2]), { 0: 1, 1: 2, length: 2 }]) {
      assertEquals(await map(wrap(items), double, options), [2, 4]);
    }
    assertEquals(await parallel(wrap({ a: () => 1 }), options), { a: 1 });
    const error = wrap(await first([() => fail("down")]).catch((e) => e));
    assertInstanceOf(error, AggregateError);
    assertEquals([...error.errors], ["down"]);
  });
}

Deno.test("the pool functions and the callback forms work with frozen built-in prototypes", async () => {
  using box = sandbox();
  const command = box.program(`
    for (const { prototype } of [Object, Array, Function, Promise, Error, TypeError, AggregateError, Map, Set]) {
      Object.freeze(prototype);
    }
    const fail = (message) => { throw new Error(message); };
    const results = [
      await bide.map(Uint8Array.of(1), async (n) => n),
      await bide.parallel({ toString: () => 1, constructor: () => 2 }),
      await bide.first([() => fail("down")]).catch(({ name }) => name),
      await bide.mapSettled(["task"], fail, { onProgress: () => fail("hook") })
        .catch(({ cause }) => cause.message),
      await bide.mapIterable(new Set([1]), String, { limit: 1 }).next(),
      await bide.doUntil((index) => index, (rounds) => rounds === 2),
      await bide.tryThen(fail, () => "fallback"),
    ];
    callback.anyByAsync([1], (n, next) => next(null, n), (_, any) => results.push(any));
    console.log(JSON.stringify(results));`);
  const { stdout, stderr } = await run(command);
  assertEquals(stderr, "");
  assertEquals(JSON.parse(stdout), [
    [1],
    { toString: 1, constructor: 2 },
    "AggregateError",
    "task",
    { done: false, value: "1" },
    1,
    "fallback",
    true,
  ]);
});
