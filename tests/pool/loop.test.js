import { assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { doUntil, loopUntil, tryThen } from "@bide/async";
import { abortAfter, fail, never, settle } from "../support/clock.js";

const LOOPS = {
  loopUntil: [(fn, predicate, options) => loopUntil(predicate, fn, options), [
    "test 0 undefined",
  ]],
  doUntil: [doUntil, []],
};

for (const [name, [loop, initialLog]] of Object.entries(LOOPS)) {
  Deno.test(`${name}() alternates fn and the predicate with no delay, and resolves with the last result`, async () => {
    for (const wrap of [(value) => value, (value) => Promise.resolve(value)]) {
      using time = new FakeTime(0);
      const log = [];
      const promise = loop(function (index) {
        this.push(`run ${index}`);
        return wrap(`r${index}`);
      }, function (rounds, last) {
        this.push(`test ${rounds} ${last}`);
        return wrap(rounds === 2);
      }, { thisArg: log });
      assertEquals(await settle(time, promise), { at: 0, value: "r1" });
      assertEquals(log, [
        ...initialLog,
        "run 0",
        "test 1 r0",
        "run 1",
        "test 2 r1",
      ]);
    }
  });

  Deno.test(`${name}() runs a million synchronous rounds`, async () => {
    assertEquals(
      await loop((index) => index, (rounds) => rounds === 1e6),
      1e6 - 1,
    );
  });

  Deno.test(`${name}() rejects when the predicate throws or the signal aborts`, async () => {
    using time = new FakeTime(0);
    assertEquals(
      (await settle(time, loop(() => {}, () => fail("test")))).error,
      "test",
    );
    const stuck = loop(() => {}, never, { signal: abortAfter(5, "stop") });
    assertEquals(await settle(time, stuck), { at: 5, error: "stop" });
  });
}

Deno.test("loopUntil() runs nothing if the predicate is true at the start", async () => {
  assertEquals(await loopUntil(() => true, fail), undefined);
});

Deno.test("tryThen() resolves with the result of fn, or passes its error to the fallback", async () => {
  assertEquals(await tryThen(() => undefined, fail), undefined);
  assertEquals(await tryThen(() => fail("sync"), (error) => [error]), ["sync"]);
  const result = await tryThen(function () {
    return Promise.reject(this.a);
  }, function (error) {
    return error + this.b;
  }, { thisArg: { a: 1, b: 2 } });
  assertEquals(result, 3);
});

Deno.test("tryThen() does not fall back on an abort", async () => {
  using time = new FakeTime(0);
  let fellBack = false;
  const rejectOnAbort = ({ signal }) =>
    new Promise((_, reject) => signal.onabort = reject);
  const promise = tryThen(rejectOnAbort, () => fellBack = true, {
    signal: abortAfter(5, "stop"),
  });
  assertEquals([await settle(time, promise), fellBack], [{
    at: 5,
    error: "stop",
  }, false]);
});
