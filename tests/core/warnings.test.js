import { assertEquals } from "@std/assert";
import { assertWarnings, warningsOf } from "../support/warnings.js";

const onMap = (options) => `await bide.map([1], String, ${options})`;
const onUntil = (options) => `await bide.until(() => 1, ${options})`;
const onRetry = (options) => `await bide.retry(() => 1, ${options})`;

Deno.test("a near miss of an option gets a warning that says what to write", () =>
  assertWarnings([
    [
      onMap("{ limt: 5 }"),
      "The option 'limt' is ignored when you map: write 'limit'",
    ],
    [onMap("{ Limit: 5 }"), "write 'limit'"],
    [onMap("{ limet: 5 }"), "write 'limit'"],
    [onMap("{ limits: 5 }"), "write 'limit'"],
    [onMap("{ concurency: 5 }"), "write 'limit'"],
    [onMap("{ singal: 5 }"), "write 'signal'"],
    [onMap("{ duraton: 5 }"), "the 'duration' of retry()"],
    [
      onMap(
        "{ rate: { count: 1, per: 1, pre: 1, limit: undefined, Count: 2 } }",
      ),
      "write 'count'",
    ],
    [onUntil("{ duraton: 100 }"), "write 'duration'"],
    [onUntil("{ wiat: 100 }"), "write 'wait'"],
    [onUntil("{ retires: 2 }"), "write 'retries'"],
    [onRetry("{ atempt_timout: 100 }"), "write 'attemptTimeout'"],
    [onRetry("Object.create({ atempts: 2 })"), "write 'attempts'"],
    ["bide.setup({ durations: 1 })", "write 'duration'"],
    ["bide.backoff({ jiter: 1 })", "write 'jitter'"],
    [
      "bide.mapIterable([], String, { limit: 1, orderd: false })",
      "write 'ordered'",
    ],
    ["callback.mapFunAsync(String, 0, { limt: 1 }, String)", "write 'limit'"],
    [
      "await scripts.runScripts(['absent'], { keepgoing: true }).catch(String)",
      "write 'keepGoing'",
    ],
  ]));

Deno.test("so does a peer's option, and ours on another function", () =>
  assertWarnings([
    [onRetry("{ shouldRetry: String }"), "write 'retryIf'"],
    [onRetry("{ isRetriable: String }"), "write 'retryIf'"],
    [onRetry("{ onFailedAttempt: String }"), "write 'onRetry'"],
    [onRetry("{ maxRetryTime: 5 }"), "write 'duration'"],
    [onRetry("{ minTimeout: 5 }"), "the 'initial' of backoff()"],
    [onRetry("{ maxTimeout: 5 }"), "the 'max' of backoff()"],
    [onRetry("{ multiplier: 5 }"), "the 'factor' of backoff()"],
    [onRetry("{ randomize: true }"), "the 'jitter' of backoff()"],
    [onRetry("{ factor: 2 }"), "the 'factor' of backoff()"],
    [onRetry("{ limit: 2 }"), "the 'limit' of map()"],
    [onRetry("{ onError: String }"), "the 'onError' of until()"],
    [onMap("{ stopOnError: false }"), "write mapSettled()"],
    [onMap("{ poolLimit: 1 }"), "write 'limit'"],
    [onMap("{ backpressure: 1 }"), "the 'buffer' of mapIterable()"],
    [onMap("{ duration: 5 }"), "'signal', or the 'duration' of retry()"],
    [onMap("{ ordered: false }"), "the 'ordered' of mapIterable()"],
    [onMap("{ keepGoing: true }"), "of runScripts()"],
    [onMap("new Map([['limit', 1]])"), "write an object such as { signal }"],
    [
      "await bide.forEach([], String, { onDiscard: 1 })",
      "the 'onDiscard' of map()",
    ],
    [
      "await bide.tryThen(String, String, { drain: true })",
      "the 'drain' of map()",
    ],
  ]));

Deno.test("so do a generator function, and an assertion that passes by being falsy", () =>
  assertWarnings([
    ["bide.retryable(function* () {})", "'fn' is a generator function"],
    ["await bide.forEach([1], async function* () {})", "generator function"],
    [
      "await bide.parallel([vm.runInNewContext('(function* () {})')])",
      "generator function",
    ],
    [
      "await bide.until(() => 1, function* () {})",
      "'condition' is a generator",
    ],
    [
      "await bide.retry(String).until(() => null)",
      "returned null, which passes: write untilTruthy()",
    ],
    [
      "await bide.retry(String).withTimeout(0).ensure(() => 0)",
      "write ensureTruthy()",
    ],
    ["await bide.retry(String).until(() => {})"],
  ], 'import vm from "node:vm";'));

Deno.test("the user's own fields pass in silence, and unread", () => {
  const names =
    `id name url host port date state label tag uid args context meta data user requestId
    internal factory entries unit queries domain train bucket widget location pool keep post method
    headers body description constructor toString status type key logger retry mode cache`;
  const own = `{ ${
    names.split(/\s+/).map((name) => `get ${name}() { return 1; }`)
  },
    get secret() { throw new Error("read"); }, limt: undefined }`;
  return assertWarnings([
    [onUntil(own)],
    [onRetry(own)],
    [onMap(own)],
    [onRetry("new AbortController()")],
    ["await bide.until((context) => bide.retry(() => 1, context))"],
    ["bide.setup(bide.reset())"],
  ]);
});

Deno.test("each warning comes once, and there are at most 100", async () => {
  const [twice, many] = await warningsOf([
    `${onMap("{ limt: 1 }")}; ${onMap("{ limt: 2 }")}`,
    `for (let n = 0; n < 500; n++) ${onMap("new Date(n)")}`,
  ]);
  assertEquals([twice.length, many.length], [1, 99]);
});

Deno.test("a slip of case or an extra letter is a near miss, but another short word is not", () =>
  assertWarnings([
    [onUntil("{ DURATION: 1 }"), "write 'duration'"],
    [onUntil("{ duraktion: 1 }"), "write 'duration'"],
    [onUntil("{ on__retry_: 1 }"), "write 'onRetry'"],
    [onRetry("{ limt: 1 }"), "write the 'limit' of map()"],
    [onUntil("{ wail: 1 }")],
    [
      `bide.defer(String, { retryIf() {} })`,
      "write the 'retryIf' of is() and the like",
    ],
    [`bide.defer(String).until(new EventTarget()).emits("a", { failOn: "b" })`],
    [`await bide.doUntil(String, String, { thisArg: 1, signal: undefined, onDiscard() {} })`],
    [
      onMap("{ rate: { count: 1, per: 1, interval: 1 } }"),
      "'interval' is ignored",
    ],
    [`await bide.retry(Object.setPrototypeOf(() => 1, null), {})`],
    [
      `await bide.parallel([function* () {}])`,
      "'tasks' is a generator function",
    ],
  ]));

Deno.test("a short name in other case, and a sealed Proxy that makes up its methods, draw a warning", () =>
  assertWarnings([
    ["bide.backoff({ MAX: 1 })", "write 'max'"],
    [
      `bide.defer(new Proxy(Object.seal({ a() {} }), { get: () => String }), "a")`,
      "are not held",
    ],
  ]));
