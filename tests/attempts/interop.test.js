// These tests cover Vue's proxies, frozen built-ins and util.promisify.
import process from "node:process";
import { promisify } from "node:util";
import { assertEquals, assertStrictEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { reactive, ref } from "@vue/reactivity";
import { retry, retryable, retryBudget, timeout, until } from "@bide/async";
import { fail, never, record, settle } from "../support/clock.js";
import {
  entry,
  hostCommand,
  printed,
  run,
  runtime,
  sandbox,
} from "../support/processes.js";

const VUE_CONTAINERS = {
  "reactive()": (value) => reactive({ value }).value,
  "ref()": (value) => ref(value).value,
};

for (const [container, store] of Object.entries(VUE_CONTAINERS)) {
  Deno.test(`a builder works in Vue's ${container}`, async () => {
    using time = new FakeTime(0);
    const builder = store(retry(({ attempt }) => attempt));
    assertEquals(await builder, 1);
    const third = builder.withRetryDelay(10).until((value) => value === 3);
    assertEquals(await settle(time, third), { at: 20, value: 3 });
  });

  Deno.test(`a budget works in Vue's ${container}, also inside the options`, async () => {
    using time = new FakeTime(0);
    const budget = store(retryBudget({ burst: 2 }));
    const options = store({ budget, wait: 10 });
    const { calls } = await record(time, (fn) => retry(fn, options), fail);
    assertEquals(calls, [0, 10, 20]);
  });

  Deno.test(`errors keep their identity in Vue's ${container}`, async () => {
    using time = new FakeTime(0);
    for (
      const start of [
        () => timeout(never, 5),
        () => until(never, { duration: 5 }),
      ]
    ) {
      const { error } = await settle(time, start());
      assertStrictEquals(store(error), error);
    }
  });
}

const PRINT_ERRORS = `
  const bide = await import(${JSON.stringify(entry(""))});
  const hang = () => new Promise(() => {});
  const errors = await Promise.all([
    bide.timeout(hang, 1),
    bide.retry(hang, { attemptTimeout: 1, attempts: 2, onRetry() {} }),
    bide.retry(hang).withDeadline(1),
    bide.retry(() => 0).withTimeout(0).untilTruthy(),
    bide.until(hang, { duration: 1 }),
    bide.retryable(() => Promise.reject(1), { wait: () => NaN })(),
  ].map((call) => call.catch((error) => error)));
  console.log(errors.map(({ name }) => name).join(), String(errors[5].cause));`;

const ERROR_NAMES = printed(
  "TimeoutError,TimeoutError,TimeoutError,Error,UntilError,RangeError 1\n",
);

Deno.test("errors have their names when the built-in prototypes are frozen", async () => {
  using box = sandbox();
  const file = box.write(
    "frozen.mjs",
    `for (const { prototype } of [Object, Function, Error, RangeError, Promise]) {
      Object.freeze(prototype);
    }
    ${PRINT_ERRORS}`,
  );
  assertEquals(await run(hostCommand(file)), ERROR_NAMES);
});

Deno.test("errors have their names under node --frozen-intrinsics", {
  ignore: runtime !== "node",
}, async () => {
  using box = sandbox();
  const file = box.write("frozen.mjs", PRINT_ERRORS);
  assertEquals(
    await run([process.execPath, "--frozen-intrinsics", "--no-warnings", file]),
    ERROR_NAMES,
  );
});

Deno.test("retryable() keeps a function's own properties, including symbols", () => {
  const key = Symbol("key");
  const wrapped = retryable(Object.assign(() => {}, { label: "a", [key]: 1 }));
  assertEquals([wrapped.label, wrapped[key]], ["a", 1]);
});

Deno.test("promisify(retryable(fn)) retries the custom promisified form of fn", async () => {
  using time = new FakeTime(0);
  const read = Object.assign(() => fail("the callback form ran"), {
    [promisify.custom](path) {
      return ++this.calls < 3 ? Promise.reject("busy") : { path };
    },
  });
  const io = { calls: 0, read: promisify(retryable(read, { wait: 10 })) };
  assertEquals(await settle(time, io.read("a.txt")), {
    at: 20,
    value: { path: "a.txt" },
  });
});

Deno.test("promisify() does not bypass the retries of retryable(promisify(fn))", async () => {
  using time = new FakeTime(0);
  let calls = 0;
  const read = (done) => done(++calls < 3 ? "busy" : null, calls);
  const wrapped = promisify(retryable(promisify(read), { wait: 10 }));
  assertEquals(await settle(time, wrapped()), { at: 20, value: 3 });
});
