// Tests how values and errors are formatted in error messages.
import { Buffer } from "node:buffer";
import { connect } from "node:net";
import { once } from "node:events";
import { runInNewContext } from "node:vm";
import {
  assert,
  assertEquals,
  assertMatch,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import fc from "fast-check";
import { first, retry, until } from "@bide/async";
import { fail } from "../support/clock.js";
import { RUNS } from "../support/schedules.js";
import { freePort } from "../support/servers.js";

/** Returns how a message formats a value. The value is thrown so that it is not awaited. */
async function formatted(value) {
  const options = { attempts: 1, retryIf: () => true };
  const { message } = await assertRejects(() =>
    until(() => fail(value), options)
  );
  return message.slice(message.indexOf("last error: ") + 12);
}

const errorWithCode = (message, code) =>
  Object.assign(new Error(message), { code });

Deno.test("a value is formatted with its class and its most useful properties", async () => {
  class Job {
    state = "queued";
  }
  const shared = [1];
  for (
    const [value, text] of [
      [
        { a: shared, b: shared, c: undefined, d: 1n },
        '{"a":[1],"b":[1],"c":undefined,"d":1n}',
      ],
      [new Job(), 'an instance of Job {"state":"queued"}'],
      [new Set([1, 2]), 'an instance of Set {"size":2}'],
      [Buffer.alloc(9), 'an instance of Buffer {"length":9}'],
      [[new Date(0), /a/], '["1970-01-01T00:00:00.000Z",/a/]'],
      [{ error: errorWithCode("no", "E1") }, '{"error":Error: no (E1)}'],
      [runInNewContext("({ a: [Promise.resolve()] })"), '{"a":[a promise]}'],
      [10n ** 5000n, "a huge bigint"],
    ]
  ) assertEquals(await formatted(value), text);
  assertStringIncludes(
    await formatted(new Response(null, { status: 503 })),
    '"status":503',
  );
});

Deno.test("an error is formatted with its code and its nested errors", async () => {
  const loop = new Error("loop");
  loop.cause = loop;
  let deep = errorWithCode("root", "EROOT");
  for (let n = 1; n <= 20; n++) deep = new Error(`${n}`, { cause: deep });
  for (
    const [error, text] of [
      [errorWithCode("connect EPIPE", "EPIPE"), "Error: connect EPIPE"],
      [
        new TypeError("failed", { cause: errorWithCode("no", "E1") }),
        "TypeError: failed; from Error: no (E1)",
      ],
      [new Error("a", { cause: { code: 7 } }), 'Error: a; from {"code":7}'],
      [
        new AggregateError([
          errorWithCode("a", "E1"),
          errorWithCode("a", "E1"),
          "b",
        ]),
        'AggregateError; from Error: a (E1); from "b"',
      ],
      [
        runInNewContext("new RangeError('far', { cause: new Error('away') })"),
        "RangeError: far; from Error: away",
      ],
      [new DOMException("stop", "AbortError"), "AbortError: stop"],
      [errorWithCode("x".repeat(1e6), "E1"), `Error: ${"x".repeat(293)}… (E1)`],
      [loop, "Error: loop"],
      [
        deep,
        "Error: 20; from Error: 3; from Error: 2; from Error: 1; from Error: root (EROOT)",
      ],
    ]
  ) assertEquals(await formatted(error), text);
});

Deno.test("the error for giving up on a refused connection names that cause", async () => {
  const port = await freePort();
  const viaFetch = () => fetch(`http://127.0.0.1:${port}`);
  const viaSocket = () => once(connect(port, "127.0.0.1"), "connect");
  for (const open of [viaFetch, viaSocket]) {
    for (
      const giveUp of [
        () => until(open, { attempts: 1, retryIf: () => true }),
        () => first([open]),
      ]
    ) {
      assertMatch((await assertRejects(giveUp)).message, /refused/i);
    }
  }
});

Deno.test("no more of a value is read than is shown, and none of its code runs", async () => {
  let reads = 0;
  const countingReads = (target) =>
    new Proxy(target, {
      get: (object, key) => {
        reads++;
        return object[key];
      },
    });
  const endless = () =>
    countingReads(
      new Proxy({ next: 0 }, {
        get: (_, key) => key === "next" ? endless() : undefined,
      }),
    );
  const row = countingReads({ id: 1 });
  for (
    const value of [
      countingReads(Array(100_000).fill(row)),
      { rows: countingReads(Array(2 ** 32 - 1)) },
      endless(),
      new AggregateError(Array(100_000).fill(row)),
    ]
  ) {
    reads = 0;
    assert((await formatted(value)).length < 200);
    assert(reads < 200, `${reads} reads`);
  }
  const lazy = {
    get slow() {
      return fail("getter");
    },
    toJSON: fail,
  };
  assertEquals(await formatted(lazy), '{"slow":…,"toJSON":a function}');
});

Deno.test("formatting a value never throws, and its result is always short", async () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const broken = Object.defineProperty(new Error(), "message", { get: fail });
  assertEquals([
    await formatted(proxy),
    await formatted([1, proxy]),
    await formatted(broken),
  ], ["an object", "[1,…", "an object"]);
  const anything = fc.anything({
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withNullPrototype: true,
    withSparseArray: true,
    withTypedArray: true,
  });
  await fc.assert(
    fc.asyncProperty(anything, async (value) => {
      const { message } = await assertRejects(() =>
        retry(() => value).withTimeout(0).until(() => false)
      );
      assertMatch(message, /^The assertion returned false for [^]{1,121}$/);
    }),
    RUNS,
  );
});

Deno.test("properties such as statusCode come first only for class instances", async () => {
  class Reply {
    body = "";
    readyState = 1;
    statusCode = 503;
  }
  const cycle = {};
  cycle.self = cycle;
  for (
    const [value, text] of [
      [
        new Reply(),
        'an instance of Reply {"statusCode":503,"readyState":1,"body":""}',
      ],
      [{ a: 1, length: 2 }, '{"a":1,"length":2}'],
      [cycle, 'an object with a cycle, {"self":…}'],
      [new Proxy({}, { ownKeys: fail }), "an object"],
    ]
  ) assertEquals(await formatted(value), text);
});

Deno.test("at most 32 nested errors are read, and 3 of an aggregate", async () => {
  const endless = (depth) =>
    Object.defineProperty(new Error(`${depth}`), "cause", {
      get: () => depth < 1000 ? endless(depth + 1) : undefined,
    });
  assertMatch(await formatted(endless(1)), /^Error: 1; .*; from Error: 32$/);
  assertEquals(
    await formatted(new AggregateError([1, 2, 3, 4, 5])),
    "AggregateError; from 1; from 2; from 3",
  );
  assertEquals(
    await formatted(new Error("a", { cause: { cause: 1 } })),
    'Error: a; from {"cause":1}',
  );
});

Deno.test("an error's text is truncated only beyond 300 characters", async () => {
  const text = "x".repeat(293);
  assertEquals(await formatted(new Error(text)), `Error: ${text}`);
  assertEquals(await formatted(new Error(`${text}y`)), `Error: ${text}…`);
});
