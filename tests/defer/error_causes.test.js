// An error of the condition is not lost when something else ends the wait.
import { EventEmitter } from "node:events";
import { assertEquals, assertStrictEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { defer } from "@bide/async";
import { fail, never, settle } from "../support/clock.js";

const reject = (error) => Promise.reject(error);

/** Returns why the gate fails if its condition throws `error`. */
function failureWith(error, retryIf) {
  const gate = defer(String).until(0).satisfies(() => fail(error), { retryIf });
  return gate.ready.catch((reason) => reason);
}

Deno.test("an error from retryIf has the condition's error as its cause", async () => {
  for (const raise of [fail, reject]) {
    const [refused, bug] = [new Error("refused"), new TypeError("bug")];
    assertStrictEquals(await failureWith(refused, () => raise(bug)), bug);
    assertStrictEquals(bug.cause, refused);
    assertEquals(Object.keys(bug).includes("cause"), false);
  }
});

Deno.test("an error from retryIf is unchanged if it has a cause, is frozen, or is part of the condition's error", async () => {
  const inner = new Error("inner");
  const outer = new Error("outer", { cause: inner });
  for (
    const [conditionError, hookError] of [
      [outer, new Error("bug", { cause: "own" })],
      [outer, Object.freeze(new Error("bug"))],
      [outer, "not an error"],
      [outer, inner],
      [inner, inner],
    ]
  ) {
    const { cause } = hookError;
    const reason = await failureWith(conditionError, () => fail(hookError));
    assertStrictEquals(reason, hookError);
    assertStrictEquals(reason.cause, cause);
  }
});

Deno.test("a timeout while retryIf is pending has the condition's error as its cause", async () => {
  using time = new FakeTime(0);
  const gate = defer(String, { duration: 10 }).until(0)
    .satisfies(() => fail("refused"), { retryIf: never });
  const { at, error } = await settle(time, gate.ready);
  assertEquals([at, error.name, error.cause], [10, "TimeoutError", "refused"]);
});

Deno.test("a failOn event with no payload has the condition's last error as its cause", async () => {
  const client = new EventEmitter();
  const gate = defer(String).until(client)
    .satisfies(() => fail("refused"), { retryIf: () => true, failOn: "end" });
  client.emit("end");
  const { message, cause } = await gate.ready.catch((reason) => reason);
  assertEquals([message, cause], [
    'Gave up waiting at the event "end"',
    "refused",
  ]);
});
