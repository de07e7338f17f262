// An error from `onProgress` must not hide that of the task which it reports.
import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { first, map, mapSettled } from "@bide/async";
import { fail, never } from "../support/clock.js";

const taskError = new Error("task");
const failingTask = () => fail(taskError);

const CONTINUING_CALLS = {
  mapSettled: (options) =>
    mapSettled([failingTask, never], (task) => task(), options),
  first: (options) => first([failingTask, never], options),
};

for (const [name, call] of Object.entries(CONTINUING_CALLS)) {
  Deno.test(`${name}() makes a task's error the cause of the error that onProgress throws`, async () => {
    for (const raise of [fail, (error) => Promise.reject(error)]) {
      const hookError = new Error("hook");
      const onProgress = () => raise(hookError);
      const error = await assertRejects(() => call({ onProgress }));
      assertStrictEquals(error, hookError);
      assertStrictEquals(error.cause, taskError);
      assertEquals(Object.keys(error), []);
    }
  });
}

Deno.test("an error from onProgress is unchanged if it has a cause, is frozen or is the task's own", async () => {
  for (
    const [hookError, cause] of [
      [new Error("hook", { cause: "own" }), "own"],
      [Object.freeze(new Error("hook")), undefined],
      [taskError, undefined],
      ["not an Error", undefined],
    ]
  ) {
    const error = await CONTINUING_CALLS.first({
      onProgress: () => fail(hookError),
    }).catch((error) => error);
    assertStrictEquals(error, hookError);
    assertStrictEquals(error.cause, cause);
  }
});

Deno.test("map() rejects with a task's error even if onProgress then throws", async () => {
  const hookError = new Error("hook");
  const onProgress = () => fail(hookError);
  const error = await assertRejects(() =>
    map([1], failingTask, { onProgress })
  );
  assertStrictEquals(error, taskError);
  assertEquals("cause" in hookError, false);
});
