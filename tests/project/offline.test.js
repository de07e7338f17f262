// These tests pass on both the real @std and its offline replacements, so the two agree.
import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { FakeTime } from "@std/testing/time";

Deno.test("FakeTime runs timers with the same due time in creation order, with no microtasks in between", () => {
  using time = new FakeTime(0);
  const log = [];
  const id = setTimeout(() => {
    log.push("a");
    queueMicrotask(() => log.push("microtask"));
    setTimeout(() => log.push(`c at ${Date.now()}`), 0);
  }, 10.9);
  setTimeout(() => log.push("b"), 10);
  assertEquals(typeof id, "number");
  assertEquals([time.next(), time.next()], [true, false]);
  assertEquals(log, ["a", "b", "c at 10"]);
});

Deno.test("FakeTime flushes microtasks once, before it moves the clock", async () => {
  using time = new FakeTime(0);
  const log = [];
  (async () => {
    for (let i = 0; i < 3; i++) {
      await null;
      await new Promise((resolve) => setTimeout(resolve, 10));
      log.push(Date.now());
    }
  })();
  await time.tickAsync(100);
  await time.nextAsync();
  await time.runMicrotasks();
  assertEquals(log, [100, 110]);
});

Deno.test("the assertions fail when they should", async () => {
  const throwAtOnce = () => {
    throw new RangeError("thrown");
  };
  assertThrows(() => assertEquals([1], ["1"]));
  assertThrows(() => assertThrows(() => {}));
  assertThrows(() => assertThrows(throwAtOnce, TypeError));
  assertThrows(() => assertThrows(throwAtOnce, RangeError, "other"));
  await assertRejects(() => assertRejects(() => Promise.resolve()));
  await assertRejects(() => assertRejects(throwAtOnce));
});
