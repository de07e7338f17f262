// The error for an invalid argument names the action, the argument and the rule.
import { assertEquals } from "@std/assert";
import * as bide from "@bide/async";
import { runScripts } from "@bide/async/scripts";

const { backoff, defer, limiter, loopUntil, map, parallel } = bide;
const { retry, retryBudget, times, until } = bide;
const one = () => 1;
const deferUntil = (...args) => defer(one).until(...args);

/** Each case is a call, and its error message without the received value. */
async function assertErrorMessages(cases) {
  for (const [call, expected] of cases) {
    const actual = await new Promise((done) => done(call())).then(
      () => "no error",
      ({ message }) => message.replace(/: received .*/, ""),
    );
    assertEquals(actual, `Cannot ${expected}`);
  }
}

function createBuilderWithDefault(name, value) {
  const before = retry[name];
  retry[name] = value;
  try {
    retry(one);
  } finally {
    retry[name] = before;
  }
}

Deno.test("until() and retry() name the rule that an option breaks", () =>
  assertErrorMessages([
    [
      () => retry(one, { limiter: {} }),
      "retry as 'limiter' must be a limiter(), or an object with its run()",
    ],
    [
      () => retry(one, { budget: {} }),
      "retry as 'budget' must be made by retryBudget()",
    ],
    [() => retry(one, { message: 1 }), "retry as 'message' must be a string"],
    [
      () => retry(one, { signal: { aborted: false } }),
      "retry as 'signal' must be an AbortSignal",
    ],
    [
      () => retry(one, { timeout: 1 }),
      "retry as 'timeout' must be replaced by 'duration' or 'attemptTimeout'",
    ],
    [
      () => createBuilderWithDefault("defaultTimeout", -1),
      "retry as 'retry.defaultTimeout' must be 0 or more milliseconds",
    ],
    [
      () => createBuilderWithDefault("defaultRetryDelay", -1),
      "retry as 'retry.defaultRetryDelay' must be 0 or more milliseconds",
    ],
    [
      () => until(() => 0, { wait: String }),
      "call until() as 'wait' must be a function that returns a number, or false to give up",
    ],
    [
      () => until(one, { captureResults: -1 }),
      "call until() as 'captureResults' must be a non-negative integer or Infinity",
    ],
    [
      () => until(one, { retries: 1, attempts: 1 }),
      "call until() as 'retries' must be left out when 'attempts' is given",
    ],
    [
      () => until(one, { retries: 0 }),
      "call until() as 'retries' must be at least 1 (it counts all calls, so 0 is ambiguous)",
    ],
    [
      () => until(one, new Uint8Array()),
      "call until() as 'condition' must be a function",
    ],
    [
      () => backoff({ timeout: 1 }),
      "back off as 'timeout' must be replaced by 'max'",
    ],
    [
      () => retryBudget({ ratio: -1 }),
      "call retryBudget() as 'ratio' must be a finite number, 0 or more",
    ],
  ]));

Deno.test("the pool names the rule that an argument breaks", () =>
  assertErrorMessages([
    [
      () => map("text", one),
      "map as 'items' must be an array, array-like, iterable or async iterable object",
    ],
    [() => map([], 1), "map as 'fn' must be a function"],
    [
      () => map([], one, { onDiscard: 1 }),
      "map as 'onDiscard' must be a function",
    ],
    [() => map([], one, { rate: 1 }), "map as 'rate' must be { count, per }"],
    [
      () => map({ [Symbol.iterator]: () => ({ next: one }) }, one),
      "read the input as 'next()' must be an iterator result",
    ],
    [
      () => parallel([one, one, 1].values()),
      "call parallel() as 'tasks[2]' must be a function",
    ],
    [
      () => bide.first(1),
      "call first() as 'tasks' must be an array, array-like, iterable or async iterable object",
    ],
    [
      () => times(-1, one),
      "call times() as 'n' must be a non-negative integer",
    ],
    [
      () => loopUntil(one, one, { onDiscard: 1 }),
      "call loopUntil() as 'onDiscard' must be a function",
    ],
  ]));

Deno.test("limiter() names the rule that an option breaks", () =>
  assertErrorMessages([
    [
      () => limiter({ rate: 1 }),
      "call limiter() as 'rate' must be { count, per }, { cost, per } or a list of them",
    ],
    [
      () => limiter({ rate: { cost: 0, per: 1 } }),
      "call limiter() as 'rate.cost' must be more than 0",
    ],
    [
      () => limiter({ rate: { count: 1, per: 0 } }),
      "call limiter() as 'rate.per' must be more than 0 milliseconds",
    ],
    [
      () => limiter({ rate: { count: 1, per: 1, from: 1 } }),
      `call limiter() as 'rate.from' must be "start" or "end"`,
    ],
    [
      () => limiter({ intervalCap: 1 }),
      "call limiter() as 'intervalCap' must be replaced by 'rate'",
    ],
  ]));

Deno.test("defer() names the rule that an argument breaks", () =>
  assertErrorMessages([
    [
      () => defer([], ["push", 1]),
      "defer as 'names' must be the name of a method, or a list of them",
    ],
    [
      () => deferUntil({}, 1),
      `defer as 'path' must be a dotted path such as "state.phase"`,
    ],
    [() => deferUntil(1).returns(1), "defer as 'subject' must be a function"],
    [() => deferUntil(1).resolves(), "defer as 'subject' must be a promise"],
    [
      () => deferUntil({}).emits("up"),
      "defer as 'subject' must be an EventEmitter or EventTarget",
    ],
    [
      () => deferUntil({}).emits({}),
      "defer as 'event' must be a string or symbol",
    ],
    [
      () => deferUntil({}).is(1, { failOn: [{}] }),
      "defer as 'failOn' must be the name of an event, or a list of them",
    ],
    [
      () => deferUntil({}).is(1, { timeout: 1 }),
      "defer as 'timeout' must be replaced by the 'duration' of defer()",
    ],
    [
      () => deferUntil({}).is(1, { retries: 1 }),
      "defer as 'retries' must be replaced by the 'duration' of defer()",
    ],
    [
      () => defer(one).whenever({}).is(1, { onError: one }),
      "defer as 'onError' must be replaced by the 'onError' of defer()",
    ],
    [
      () => defer.extend([]),
      "defer as 'conditions' must be a record of functions",
    ],
    [
      () => defer.extend({ is: one }),
      "defer as 'conditions' must be free of built-in names",
    ],
  ]));

Deno.test("runScripts() says what to write for another function's option", () =>
  assertErrorMessages(
    Object.entries({
      timeout: "'attemptTimeout'",
      retries: "'attempts', which counts the first run too",
      delay: "'concurrency'",
      limit: "'concurrency'",
    }).map(([name, advice]) => [
      () => runScripts(["absent.js"], { [name]: 1 }),
      `run scripts as '${name}' must be replaced by ${advice}`,
    ]),
  ));
