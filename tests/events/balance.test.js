// Every attempt, call and task ends exactly once, whatever interrupts it.
import { assert, assertEquals } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import fc from "fast-check";
import {
  circuitBreaker,
  limiter,
  retry,
  retryBudget,
  until,
} from "@bide/async";
import { advance, fail, flush, never } from "../support/clock.js";
import { recordEvents } from "../support/events.js";
import { withFakeRedis } from "../support/fake_redis.js";
import { job, maybe, ms, RUNS } from "../support/schedules.js";

const call = fc.record({
  at: ms,
  fn: fc.constantFrom(retry, until),
  jobs: fc.array(job, { minLength: 1, maxLength: 3 }),
  /** When its signal aborts: at a time, or inside some user code. */
  abort: maybe(fc.oneof(ms, fc.constantFrom("attempt", "signal", "onRetry"))),
  options: fc.record({
    wait: ms,
    duration: maybe(ms),
    attemptTimeout: maybe(ms),
    retryOnTimeout: fc.boolean(),
  }),
});

const scenario = fc.record({
  calls: fc.array(call, { minLength: 1, maxLength: 6 }),
  isOnRedis: fc.boolean(),
  limits: fc.record({
    limit: fc.constantFrom(1, 2, Infinity),
    maxPending: maybe(fc.nat(2)),
    queueTimeout: maybe(ms),
  }),
  clearAt: maybe(ms),
  cancelAt: fc.constantFrom(20, 100, 900, 900),
  failures: fc.constantFrom(1, 3, 99),
  burst: fc.constantFrom(1, 99),
});

function perform({ ends, takes }) {
  const end = () => ends === "throws" ? fail("down") : ends === "yes";
  if (ends === "hangs") return never();
  if (takes === "sync") return end();
  return (takes === "microtask" ? Promise.resolve() : delay(takes)).then(end);
}

/** Its grants arrive late, and every other request is denied. */
function redisLimiterWith(time, limits) {
  const decide = ({ number, asks }) =>
    delay(5).then(() => [number % 2 ? Math.min(asks.length, 1) : 0, 10]);
  return withFakeRedis(time, decide, limits).api;
}

async function check(
  { calls, isOnRedis, limits, clearAt, cancelAt, failures, burst },
) {
  using time = new FakeTime(0);
  using events = recordEvents();
  const api = isOnRedis ? redisLimiterWith(time, limits) : limiter(limits);
  let taskCount = 0;
  const countingLimiter = { run: (...args) => (taskCount++, api.run(...args)) };
  const shared = {
    breaker: circuitBreaker({ failures, cooldown: 30 }),
    budget: retryBudget({ burst }),
    attempts: 3,
    retryIf: () => true,
  };
  if (clearAt !== undefined) setTimeout(() => api.clear("cleared"), clearAt);
  setTimeout(() => api.cancel("cancelled"), cancelAt);

  async function run({ at, fn, jobs, abort, options }, index) {
    await delay(at);
    const controller = new AbortController();
    const abortIf = (place) => abort === place && controller.abort("stop");
    if (typeof abort === "number") setTimeout(() => abortIf(abort), abort);
    let attempts = 0;
    const attempt = ({ signal }) => {
      signal.onabort = () => abortIf("signal");
      attempts++;
      abortIf("attempt");
      return perform(jobs[attempts % jobs.length]);
    };
    const error = await fn(attempt, {
      ...shared,
      ...options,
      name: `${index}`,
      // Our own limiter and another library's take different paths.
      limiter: calls.length % 2 ? api : countingLimiter,
      signal: controller.signal,
      onRetry: () => abortIf("onRetry"),
    }).then(() => undefined, (error) => error);
    return () => ({ attempts, error });
  }

  const { value: results } = await advance(time, Promise.all(calls.map(run)));
  while (time.next()) await flush();

  results.forEach((result, index) => {
    const { attempts, error } = result();
    const own = events.all.filter(({ name }) => name === `${index}`);
    const numbers = Array.from({ length: attempts }, (_, i) => i + 1);
    assertEquals(own.map((event) => event.attempt ?? event.type), [
      ...numbers,
      "call",
    ]);
    const end = own.at(-1);
    assertEquals([end.attempts, end.outcome === "success"], [
      attempts,
      error === undefined,
    ]);
    assert(end.error === error, "The event has another error than the call");
  });
  const tasks = events.ofType("task");
  const startedCount =
    tasks.filter(({ outcome }) => outcome === "started").length;
  assert(startedCount >= events.ofType("attempt").length);
  if (calls.length % 2 === 0) assertEquals(tasks.length, taskCount);
  assertEquals(api.pending, 0);
}

Deno.test("each call gives one event, after one for each of its attempts, and each task gives one", () =>
  fc.assert(fc.asyncProperty(scenario, check), RUNS));
