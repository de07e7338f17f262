// Which failure an error that we create, or pass on, has as its `cause`.
import { runInNewContext } from "node:vm";
import { assert, assertEquals, assertStrictEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { limiter, mapSettled, retry, until } from "@bide/async";
import { advance, fail, never, settle } from "../support/clock.js";

const wrapped = (api) => ({ run: (fn, options) => api.run(fn, options) });

Deno.test("a retry that finds the queue full rejects with the last failure as cause", async () => {
  for (const adapt of [(api) => api, wrapped]) {
    using time = new FakeTime(0);
    using api = limiter({ limit: 1, maxPending: 0 });
    const failure = new Error("first");
    setTimeout(() => api.run(never).catch(String), 5);
    const call = retry(() => fail(failure), { limiter: adapt(api), wait: 10 });
    const { error } = await settle(time, call);
    assertEquals(error.name, "RangeError");
    assertStrictEquals(error.cause, failure);
  }
});

Deno.test("a retry whose cost no longer fits the rate has the last failure as cause", async () => {
  using time = new FakeTime(0);
  using api = limiter();
  setTimeout(() => api.update({ rate: { cost: 1, per: 10 } }), 5);
  const call = retry(() => fail("first"), { limiter: api, wait: 10, cost: 2 });
  assertEquals((await settle(time, call)).error.cause, "first");
});

Deno.test("a reason that many calls share gets no call's failure as cause", async () => {
  using time = new FakeTime(0);
  using api = limiter({ rate: { count: 1, per: 100 } });
  const reason = new Error("cleared");
  setTimeout(() => api.clear(reason), 50);
  const call = retry(() => fail("mine"), { limiter: api, wait: 10 });
  assertStrictEquals((await advance(time, call)).error, reason);
  assert(!("cause" in reason));
});

Deno.test("an attempt's timeout has the last failure that was no timeout as cause", async () => {
  using time = new FakeTime(0);
  const options = { attempts: 4, attemptTimeout: 10, wait: 1 };
  const failsOnce = ({ attempt }) => attempt === 1 ? fail("first") : never();
  const { error } = await settle(time, retry(failsOnce, options));
  assertEquals([error.name, error.cause], ["TimeoutError", "first"]);
  assert(!("cause" in (await settle(time, retry(never, options))).error));
});

Deno.test("an error that two calls' hooks throw keeps neither call's failure", async () => {
  const throwers = [
    (shared, own) => retry(() => fail(own), { retryIf: () => fail(shared) }),
    (shared, own) => retry(() => fail(own), { onRetry: () => fail(shared) }),
    (shared, own) =>
      until(() => fail(own), {
        attempts: 1,
        retryIf: () => true,
        onError: () => fail(shared),
      }),
    (shared, own) =>
      mapSettled([1], () => fail(own), { onProgress: () => fail(shared) }),
  ];
  for (const call of throwers) {
    const shared = new Error("shared");
    const causes = [];
    for (const own of ["A", "B", "C"]) {
      causes.push(await call(shared, own).catch((error) => error.cause));
    }
    assertEquals(causes, ["A", undefined, undefined]);
    assert(!("cause" in shared));
  }
});

Deno.test("a shared error keeps a cause that its owner gave it", async () => {
  const shared = new Error("shared", { cause: "own" });
  for (const failure of ["A", "B"]) {
    await retry(() => fail(failure), { retryIf: () => fail(shared) })
      .catch(String);
  }
  assertEquals(shared.cause, "own");
});

Deno.test("a hook's error from another realm gets its cause too", async () => {
  const foreign = runInNewContext("new Error('foreign')");
  await retry(() => fail("first"), { retryIf: () => fail(foreign) })
    .catch(String);
  assertEquals(foreign.cause, "first");
});
