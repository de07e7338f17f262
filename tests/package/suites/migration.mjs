// Each row that the migration page gives for ky, cockatiel and opossum, run on both sides.
import assert from "node:assert/strict";
import { test } from "node:test";
import * as cockatiel from "cockatiel";
import ky from "ky";
import Opossum from "opossum";
import {
  circuitBreaker,
  limiter,
  retry,
  retryingFetch,
  sleep,
  timeout,
  tryThen,
} from "@bide/async";

const URL = "http://127.0.0.1/never-contacted";
const hang = () => new Promise(() => {});
const fail = (message = "down") => Promise.reject(new Error(message));
const outcomeOf = (promise) =>
  promise.then(
    (value) => value?.status ?? value,
    (error) =>
      typeof error.code === "string" ? error.code : error.constructor.name,
  );

/** Returns how often `call` invokes `respond`, and how the call ends. */
async function count(respond, call) {
  let calls = 0;
  const outcome = await outcomeOf(call(() => (calls++, respond())));
  return [calls, outcome];
}

const answer = (status, headers) => () =>
  Promise.resolve(new Response(null, { status, headers }));
const viaKy = (retry, options) => (fetch) =>
  ky(URL, { fetch, retry: { delay: () => 1, ...retry }, ...options });
const viaOurs = (options, init) => (fetch) =>
  retryingFetch({ fetch, wait: 1, ...options })(URL, init);

test("ky: retry.limit, and HTTPError", async () => {
  assert.deepEqual(await count(answer(503), viaKy({ limit: 2 })), [
    3,
    "HTTPError",
  ]);
  assert.deepEqual(await count(answer(503), viaOurs({ attempts: 3 })), [
    3,
    503,
  ]);
});

test("ky: retry.methods and retry.statusCodes", async () => {
  const post = { method: "POST" };
  for (
    const call of [
      viaKy({ methods: ["post"], statusCodes: [418] }, post),
      viaOurs({ methods: ["post"], statuses: [418] }, post),
    ]
  ) {
    assert.equal((await count(answer(418), call))[0], 3);
    assert.equal((await count(answer(503), call))[0], 1);
  }
});

test("ky: retry.delay and hooks.beforeRetry", async () => {
  const steps = [];
  const wait = () => steps.push("wait");
  const hook = () => void steps.push("hook");
  await count(
    answer(500),
    viaKy({ delay: wait }, { hooks: { beforeRetry: [hook] } }),
  );
  assert.deepEqual(steps.splice(0), ["wait", "hook", "wait", "hook"]);
  await count(answer(500), viaOurs({ wait, onRetry: hook }));
  assert.deepEqual(steps, ["wait", "hook", "wait", "hook"]);
});

test("ky: timeout", async () => {
  assert.deepEqual(await count(hang, viaKy({}, { timeout: 5 })), [
    1,
    "TimeoutError",
  ]);
  assert.deepEqual(await count(hang, viaOurs({ attemptTimeout: 5 })), [
    3,
    "TimeoutError",
  ]);
});

test("ky: retry.maxRetryAfter", async () => {
  const throttled = answer(429, { "retry-after": "3600" });
  assert.equal((await count(throttled, viaKy({ maxRetryAfter: 5 })))[0], 3);
  assert.deepEqual(await count(throttled, viaOurs({ maxRetryAfter: 5 })), [
    1,
    429,
  ]);
});

const { handleAll, handleWhen } = cockatiel;
const retryPolicy = (handler) =>
  cockatiel.retry(handler, {
    maxAttempts: 2,
    backoff: new cockatiel.ConstantBackoff(1),
  });
const breakerPolicy = (handler, failures, halfOpenAfter = 60_000) =>
  cockatiel.circuitBreaker(handler, {
    halfOpenAfter,
    breaker: new cockatiel.ConsecutiveBreaker(failures),
  });

/** Runs a call for each letter: s succeeds, w waits 60 ms, and any other fails. Returns those that ran. */
async function play(letters, run) {
  let ran = "";
  for (const letter of letters) {
    if (letter === "w") await sleep(60);
    else {await outcomeOf(
        run(() => (ran += letter, letter === "s" || fail(letter))),
      );}
  }
  return ran;
}

const isF = ({ message }) => message === "f";

test("cockatiel: maxAttempts and handleWhen", async () => {
  const policy = retryPolicy(handleWhen(isF));
  for (
    const run of [
      (fn) => policy.execute(fn),
      (fn) => retry(fn, { attempts: 3, wait: 1, retryIf: isF }),
    ]
  ) assert.equal(await play("fx", run), "fffx");

  const breaker = breakerPolicy(handleWhen(isF), 1);
  for (
    const run of [
      (fn) => breaker.execute(fn),
      circuitBreaker({ failures: 1, isFailure: isF }).run,
    ]
  ) assert.equal(await play("xxfs", run), "xxf");
});

test("cockatiel: ConsecutiveBreaker", async () => {
  const policy = breakerPolicy(handleAll, 3);
  for (
    const run of [
      (fn) => policy.execute(fn),
      circuitBreaker({ failures: 3, outOf: 3 }).run,
    ]
  ) assert.equal(await play("ffsffsfffs", run), "ffsffsfff");
});

test("cockatiel: halfOpenAfter and onStateChange", async () => {
  const states = [];
  const onStateChange = (state) => states.push(state);
  const policy = breakerPolicy(handleAll, 1, 50);
  policy.onStateChange(onStateChange);
  assert.equal(await play("fws", (fn) => policy.execute(fn)), "fs");
  const { Open, HalfOpen, Closed } = cockatiel.CircuitState;
  assert.deepEqual(states.splice(0), [Open, HalfOpen, Closed]);
  const { run } = circuitBreaker({ failures: 1, cooldown: 50, onStateChange });
  assert.equal(await play("fws", run), "fs");
  assert.deepEqual(states, ["open", "half-open", "closed"]);
});

test("cockatiel: wrap(retry, breaker)", async () => {
  let retries = 0;
  const onRetry = () => retries++;
  const outer = retryPolicy(handleAll);
  outer.onRetry(onRetry);
  const policy = cockatiel.wrap(outer, breakerPolicy(handleAll, 1));
  assert.deepEqual(await count(fail, (fn) => policy.execute(fn)), [
    1,
    "BrokenCircuitError",
  ]);
  assert.equal(retries, 2);
  const options = { breaker: circuitBreaker({ failures: 1 }), onRetry };
  assert.deepEqual(await count(fail, (fn) => retry(fn, options)), [
    1,
    "ERR_CIRCUIT_OPEN",
  ]);
  assert.equal(retries, 2);
});

test("cockatiel: timeout", async () => {
  const policy = cockatiel.timeout(5, cockatiel.TimeoutStrategy.Aggressive);
  for (const run of [(fn) => policy.execute(fn), (fn) => timeout(fn, 5)]) {
    let signal;
    await assert.rejects(run((context) => (signal = context.signal, hang())));
    assert.ok(signal.aborted);
  }
});

/** Starts three calls at once, and returns which were accepted. */
async function acceptedOfThree(run) {
  const calls = [1, 2, 3].map(() => run(() => sleep(5)));
  return (await Promise.allSettled(calls)).map(({ status }) =>
    status === "fulfilled"
  );
}

test("cockatiel: bulkhead", async () => {
  const policy = cockatiel.bulkhead(2, 1);
  for (
    const run of [
      (fn) => policy.execute(fn),
      limiter({ limit: 2, maxPending: 1 }).run,
    ]
  ) {
    const first = run(() => sleep(5));
    assert.deepEqual(await acceptedOfThree(run), [true, true, false]);
    await first;
  }
});

test("cockatiel: fallback", async () => {
  assert.equal(
    await cockatiel.fallback(handleAll, () => "old").execute(() => fail()),
    "old",
  );
  assert.equal(await tryThen(() => fail(), () => "old"), "old");
});

function opossum(t, options) {
  const breaker = new Opossum((fn) => fn(), options);
  t.after(() => breaker.shutdown());
  return { run: (fn) => breaker.fire(fn), reset: () => breaker.close() };
}

test("opossum: fire, the threshold, the error's code and close", async (t) => {
  for (
    const [{ run, reset }, code] of [
      [
        opossum(t, { errorThresholdPercentage: 50, volumeThreshold: 4 }),
        "EOPENBREAKER",
      ],
      [circuitBreaker({ failures: 3, outOf: 4 }), "ERR_CIRCUIT_OPEN"],
    ]
  ) {
    assert.equal(await play("sfffs", run), "sfff");
    assert.equal(await outcomeOf(run(() => "reply")), code);
    reset();
    assert.equal(await run(() => "reply"), "reply");
  }
});

test("opossum: resetTimeout and errorFilter", async (t) => {
  for (
    const { run } of [
      opossum(t, { resetTimeout: 50 }),
      circuitBreaker({ failures: 1, cooldown: 50 }),
    ]
  ) assert.equal(await play("fws", run), "fs");
  for (
    const { run } of [
      opossum(t, { errorFilter: () => true }),
      circuitBreaker({ failures: 1, isFailure: () => false }),
    ]
  ) assert.equal(await play("fff", run), "fff");
});

test("opossum: timeout and capacity", async (t) => {
  const ours = circuitBreaker({ failures: 1 });
  for (
    const run of [
      opossum(t, { timeout: 5 }).run,
      (fn) => ours.run(() => timeout(fn, 5)),
    ]
  ) {
    await assert.rejects(run(hang), /Timed out/);
    assert.equal(await play("s", run), "");
  }
  for (
    const { run } of [
      opossum(t, { capacity: 2 }),
      limiter({ limit: 2, maxPending: 0 }),
    ]
  ) {
    assert.deepEqual(await acceptedOfThree(run), [true, true, false]);
  }
});
