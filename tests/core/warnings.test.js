import { assertEquals } from "@std/assert";
import { assertWarnings, warningsOf } from "../support/warnings.js";

const mapCall = (options) => `await bide.map([1], String, ${options})`;
const untilCall = (options) => `await bide.until(() => 1, ${options})`;
const retryCall = (options) => `await bide.retry(() => 1, ${options})`;

Deno.test("a misspelt option gets a warning that suggests the right name", () =>
  assertWarnings([
    [
      mapCall("{ limt: 5 }"),
      "The option 'limt' is ignored when you map: write 'limit'",
    ],
    [mapCall("{ Limit: 5 }"), "write 'limit'"],
    [mapCall("{ limet: 5 }"), "write 'limit'"],
    [mapCall("{ limits: 5 }"), "write 'limit'"],
    [mapCall("{ concurency: 5 }"), "write 'limit'"],
    [mapCall("{ singal: 5 }"), "write 'signal'"],
    [mapCall("{ duraton: 5 }"), "the 'duration' of retry()"],
    [
      mapCall(
        "{ rate: { count: 1, per: 1, pre: 1, limit: undefined, Count: 2 } }",
      ),
      "write 'count'",
    ],
    [untilCall("{ duraton: 100 }"), "write 'duration'"],
    [untilCall("{ wiat: 100 }"), "write 'wait'"],
    [untilCall("{ retires: 2 }"), "write 'retries'"],
    [retryCall("{ atempt_timout: 100 }"), "write 'attemptTimeout'"],
    [retryCall("Object.create({ atempts: 2 })"), "write 'attempts'"],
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

Deno.test("an option of another library or another function gets a warning", () =>
  assertWarnings([
    [retryCall("{ shouldRetry: String }"), "write 'retryIf'"],
    [retryCall("{ isRetriable: String }"), "write 'retryIf'"],
    [retryCall("{ onFailedAttempt: String }"), "write 'onRetry'"],
    [retryCall("{ maxRetryTime: 5 }"), "write 'duration'"],
    [retryCall("{ minTimeout: 5 }"), "the 'initial' of backoff()"],
    [retryCall("{ maxTimeout: 5 }"), "the 'max' of backoff()"],
    [retryCall("{ multiplier: 5 }"), "the 'factor' of backoff()"],
    [retryCall("{ randomize: true }"), "the 'jitter' of backoff()"],
    [retryCall("{ factor: 2 }"), "the 'factor' of backoff()"],
    [retryCall("{ limit: 2 }"), "the 'limit' of map()"],
    [retryCall("{ onError: String }"), "the 'onError' of until()"],
    [mapCall("{ stopOnError: false }"), "write mapSettled()"],
    [mapCall("{ poolLimit: 1 }"), "write 'limit'"],
    [mapCall("{ backpressure: 1 }"), "the 'buffer' of mapIterable()"],
    [mapCall("{ duration: 5 }"), "'signal', or the 'duration' of retry()"],
    [mapCall("{ ordered: false }"), "the 'ordered' of mapIterable()"],
    [mapCall("{ keepGoing: true }"), "of runScripts()"],
    [mapCall("new Map([['limit', 1]])"), "write an object such as { signal }"],
    [
      "await bide.forEach([], String, { onDiscard: 1 })",
      "the 'onDiscard' of map()",
    ],
    [
      "await bide.tryThen(String, String, { drain: true })",
      "the 'drain' of map()",
    ],
  ]));

Deno.test("a generator function gets a warning, and so does an assertion that returns a falsy value", () =>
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

Deno.test("the user's own fields get no warning and are not read", () => {
  const names =
    `id name url host port date state label tag uid args context meta data user requestId
    internal factory entries unit queries domain train bucket widget location pool keep post method
    headers body description constructor toString status type key logger retry mode cache`;
  const own = `{ ${
    names.split(/\s+/).map((name) => `get ${name}() { return 1; }`)
  },
    get secret() { throw new Error("read"); }, limt: undefined }`;
  return assertWarnings([
    [untilCall(own)],
    [retryCall(own)],
    [mapCall(own)],
    [retryCall("new AbortController()")],
    ["await bide.until((context) => bide.retry(() => 1, context))"],
    ["bide.setup(bide.reset())"],
  ]);
});

Deno.test("each warning is printed once, and there are at most 100", async () => {
  const [twice, many] = await warningsOf([
    `${mapCall("{ limt: 1 }")}; ${mapCall("{ limt: 2 }")}`,
    `for (let n = 0; n < 500; n++) ${mapCall("new Date(n)")}`,
  ]);
  assertEquals([twice.length, many.length], [1, 99]);
});

Deno.test("wrong case or an extra letter counts as a typo, but a different short word does not", () =>
  assertWarnings([
    [untilCall("{ DURATION: 1 }"), "write 'duration'"],
    [untilCall("{ duraktion: 1 }"), "write 'duration'"],
    [untilCall("{ on__retry_: 1 }"), "write 'onRetry'"],
    [retryCall("{ limt: 1 }"), "write the 'limit' of map()"],
    [untilCall("{ wail: 1 }")],
    [
      `bide.defer(String, { retryIf() {} })`,
      "write the 'retryIf' of is() and the like",
    ],
    [`bide.defer(String).until(new EventTarget()).emits("a", { failOn: "b" })`],
    [`await bide.doUntil(String, String, { thisArg: 1, signal: undefined, onDiscard() {} })`],
    [
      mapCall("{ rate: { count: 1, per: 1, interval: 1 } }"),
      "'interval' is ignored",
    ],
    [`await bide.retry(Object.setPrototypeOf(() => 1, null), {})`],
    [
      `await bide.parallel([function* () {}])`,
      "'tasks' is a generator function",
    ],
  ]));

Deno.test("a short name in the wrong case gets a warning, and so does a sealed Proxy that generates its methods", () =>
  assertWarnings([
    ["bide.backoff({ MAX: 1 })", "write 'max'"],
    [
      `bide.defer(new Proxy(Object.seal({ a() {} }), { get: () => String }), "a")`,
      "are not held",
    ],
  ]));
