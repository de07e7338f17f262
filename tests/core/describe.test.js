// How values and errors show in our messages.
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

/** What a message says of a value. It is thrown, so that nothing awaits it. */
async function shown(value) {
  const options = { attempts: 1, retryIf: () => true };
  const { message } = await assertRejects(() =>
    until(() => fail(value), options)
  );
  return message.slice(message.indexOf("last error: ") + 12);
}

const coded = (message, code) => Object.assign(new Error(message), { code });

Deno.test("a value shows what a reader needs", async () => {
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
      [{ error: coded("no", "E1") }, '{"error":Error: no (E1)}'],
      [runInNewContext("({ a: [Promise.resolve()] })"), '{"a":[a promise]}'],
      [10n ** 5000n, "a huge bigint"],
    ]
  ) assertEquals(await shown(value), text);
  assertStringIncludes(
    await shown(new Response(null, { status: 503 })),
    '"status":503',
  );
});

Deno.test("an error shows its code, and the errors within it", async () => {
  const loop = new Error("loop");
  loop.cause = loop;
  let deep = coded("root", "EROOT");
  for (let n = 1; n <= 20; n++) deep = new Error(`${n}`, { cause: deep });
  for (
    const [error, text] of [
      [coded("connect EPIPE", "EPIPE"), "Error: connect EPIPE"],
      [
        new TypeError("failed", { cause: coded("no", "E1") }),
        "TypeError: failed; from Error: no (E1)",
      ],
      [new Error("a", { cause: { code: 7 } }), 'Error: a; from {"code":7}'],
      [
        new AggregateError([coded("a", "E1"), coded("a", "E1"), "b"]),
        'AggregateError; from Error: a (E1); from "b"',
      ],
      [
        runInNewContext("new RangeError('far', { cause: new Error('away') })"),
        "RangeError: far; from Error: away",
      ],
      [new DOMException("stop", "AbortError"), "AbortError: stop"],
      [coded("x".repeat(1e6), "E1"), `Error: ${"x".repeat(293)}… (E1)`],
      [loop, "Error: loop"],
      [
        deep,
        "Error: 20; from Error: 3; from Error: 2; from Error: 1; from Error: root (EROOT)",
      ],
    ]
  ) assertEquals(await shown(error), text);
});

Deno.test("giving up on a refused connection says so", async () => {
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
  const counted = (target) =>
    new Proxy(target, { get: (object, key) => (reads++, object[key]) });
  const endless = () =>
    counted(
      new Proxy({ next: 0 }, {
        get: (_, key) => key === "next" ? endless() : undefined,
      }),
    );
  const row = counted({ id: 1 });
  for (
    const value of [
      counted(Array(100_000).fill(row)),
      { rows: counted(Array(2 ** 32 - 1)) },
      endless(),
      new AggregateError(Array(100_000).fill(row)),
    ]
  ) {
    reads = 0;
    assert((await shown(value)).length < 200);
    assert(reads < 200, `${reads} reads`);
  }
  const lazy = {
    get slow() {
      return fail("getter");
    },
    toJSON: fail,
  };
  assertEquals(await shown(lazy), '{"slow":…,"toJSON":a function}');
});

Deno.test("describing never throws, and is always short", async () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const broken = Object.defineProperty(new Error(), "message", { get: fail });
  assertEquals([
    await shown(proxy),
    await shown([1, proxy]),
    await shown(broken),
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

Deno.test("a value shows what tells of it first only if it is an instance", async () => {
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
  ) assertEquals(await shown(value), text);
});

Deno.test("of the errors within an error, only so many are read", async () => {
  const endless = (depth) =>
    Object.defineProperty(new Error(`${depth}`), "cause", {
      get: () => depth < 1000 ? endless(depth + 1) : undefined,
    });
  assertMatch(await shown(endless(1)), /^Error: 1; .*; from Error: 32$/);
  assertEquals(
    await shown(new AggregateError([1, 2, 3, 4, 5])),
    "AggregateError; from 1; from 2; from 3",
  );
  assertEquals(
    await shown(new Error("a", { cause: { cause: 1 } })),
    'Error: a; from {"cause":1}',
  );
});

Deno.test("an error's text is cut only beyond 300 characters", async () => {
  const text = "x".repeat(293);
  assertEquals(await shown(new Error(text)), `Error: ${text}`);
  assertEquals(await shown(new Error(`${text}y`)), `Error: ${text}…`);
});
