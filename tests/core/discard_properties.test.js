import { assert, assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import fc from "fast-check";
import * as bide from "@bide/async";
import * as callback from "@bide/async/callback";
import { abortAfter, flush } from "../support/clock.js";
import { maybe, ms, RUNS } from "../support/schedules.js";

const jobArbitrary = fc.record({
  outcome: fc.constantFrom("good", "bad", "bad", "throws"),
  delay: fc.oneof(ms, fc.constantFrom("sync", "microtask")),
});

const scenarioArbitrary = fc.record({
  jobs: fc.array(jobArbitrary, { minLength: 1, maxLength: 8, size: "max" }),
  abortAt: fc.constantFrom(0, 10, 35, 95, 900, 900),
  conditionDelay: fc.constantFrom("sync", 10, 30),
  breakAfter: fc.integer({ min: 1, max: 9 }),
  ordered: fc.boolean(),
  pool: fc.record({
    limit: fc.integer({ min: 1, max: 4 }),
    drain: fc.boolean(),
  }),
  timing: fc.record({
    wait: ms,
    attempts: fc.integer({ min: 1, max: 5 }),
    duration: maybe(fc.constantFrom(20, 60, 200)),
    attemptTimeout: maybe(ms),
    overshoot: fc.boolean(),
    drain: fc.boolean(),
  }),
});

/** Calls `finish` after the delay and returns its result, ignoring any signal. */
function afterDelay(delay, finish) {
  if (delay === "sync") return finish();
  if (delay === "microtask") return Promise.resolve().then(finish);
  return new Promise((resolve) => setTimeout(resolve, delay)).then(finish);
}

async function runAllTimers(time) {
  do await flush(); while (time.next());
}

const toCallback = (work) => (next) =>
  Promise.resolve().then(work).then((value) => next(null, value), next);

const toPromise = (start) =>
  new Promise((resolve, reject) =>
    start((error, all) => error ? reject(error) : resolve(all))
  );

/** Each function returns the values that the caller received. */
const CALLS = {
  until: async ({ work, condition, timing, cleanupOptions }) => [
    await bide.until(work, condition, {
      ...timing,
      ...cleanupOptions,
      retryIf: () => true,
      onRetry: condition,
    }),
  ],
  retry: async (
    { work, timing, cleanupOptions },
  ) => [await bide.retry(work, { ...timing, ...cleanupOptions })],
  retryable: async (
    { work, timing, cleanupOptions },
  ) => [await bide.retryable(work, { ...timing, ...cleanupOptions })()],
  map: ({ jobs, work, pool, cleanupOptions }) =>
    bide.map(jobs, work, { ...pool, ...cleanupOptions }),
  times: ({ jobs, work, pool, cleanupOptions }) =>
    bide.times(jobs.length, work, { ...pool, ...cleanupOptions }),
  mapSettled: async ({ jobs, work, pool, cleanupOptions }) =>
    (await bide.mapSettled(jobs, work, { ...pool, ...cleanupOptions })).flatMap(
      (
        { value },
      ) => value ?? [],
    ),
  parallel: ({ jobs, work, pool, cleanupOptions }) =>
    bide.parallel(jobs.map(() => work), { ...pool, ...cleanupOptions }),
  first: async (
    { jobs, work, pool, cleanupOptions },
  ) => [await bide.first(jobs.map(() => work), { ...pool, ...cleanupOptions })],
  async mapIterable(
    { jobs, work, condition, pool, cleanupOptions, ordered, breakAfter },
  ) {
    const received = [];
    try {
      for await (
        const value of bide.mapIterable(jobs, work, {
          ...pool,
          ...cleanupOptions,
          ordered,
        })
      ) {
        received.push(value);
        if (received.length === breakAfter) break;
        await condition(value);
      }
    } catch { /* The values before the error still count as received. */ }
    return received;
  },
  tryThen: async (
    { work, cleanupOptions },
  ) => [await bide.tryThen(work, work, cleanupOptions)],
  doUntil: async (
    { work, condition, cleanupOptions },
  ) => [
    await bide.doUntil(
      work,
      (n, last) => n > 9 || condition(last),
      cleanupOptions,
    ),
  ],
  loopUntil: async (
    { work, condition, cleanupOptions },
  ) => [
    await bide.loopUntil(
      (n, last) => n > 9 || condition(last),
      work,
      cleanupOptions,
    ),
  ],
  mapFunAsync: ({ jobs, work, pool, cleanupOptions }) =>
    toPromise((done) =>
      callback.mapFunAsync((_, next) => toCallback(work)(next), jobs.length, {
        ...pool,
        ...cleanupOptions,
      }, done)
    ),
  "the callback parallel": ({ jobs, work, pool, cleanupOptions }) =>
    toPromise((done) =>
      callback.parallel(
        jobs.map(() => toCallback(work)),
        { ...pool, ...cleanupOptions },
        done,
      )
    ),
};

for (const [name, call] of Object.entries(CALLS)) {
  Deno.test(`${name}() returns or discards each value exactly once`, () =>
    fc.assert(
      fc.asyncProperty(scenarioArbitrary, async (scenario) => {
        using time = new FakeTime(0);
        const produced = [];
        const returnedOrDiscarded = [];
        let started = 0;
        const work = () => {
          const id = started++;
          const { outcome, delay } = scenario.jobs[id % scenario.jobs.length];
          return afterDelay(delay, () => {
            if (outcome === "throws") throw new Error();
            produced.push(id);
            return { id, outcome };
          });
        };
        const condition = (value) =>
          afterDelay(scenario.conditionDelay, () => value?.outcome === "good");
        const cleanupOptions = {
          signal: abortAfter(scenario.abortAt),
          onDiscard(value, index = value.id) {
            returnedOrDiscarded.push(
              index === value.id ? index : "a wrong index",
            );
          },
        };
        const received = call({ ...scenario, work, condition, cleanupOptions })
          .catch(() => []);
        await runAllTimers(time);
        returnedOrDiscarded.push(...(await received).map(({ id }) => id));
        assertEquals(returnedOrDiscarded.sort(), produced.sort());
      }),
      { ...RUNS, numRuns: 150 },
    ));
}

Deno.test("with drain, retry() in a pool stays within its limit, and nothing runs after the pool settles", () =>
  fc.assert(
    fc.asyncProperty(
      scenarioArbitrary,
      async ({ jobs, abortAt, pool: { limit }, timing }) => {
        using time = new FakeTime(0);
        let [started, inFlight, peak, finalState] = [0, 0, 0];
        const attempt = () => {
          const { outcome, delay } = jobs[started++ % jobs.length];
          inFlight++;
          peak = Math.max(peak, inFlight);
          return afterDelay(delay, () => {
            inFlight--;
            if (outcome !== "good") throw new Error();
          });
        };
        const recordFinalState = () => finalState = [inFlight, started];
        bide.forEach(
          jobs,
          (_job, _index, { signal }) =>
            bide.retry(attempt, { ...timing, drain: true, signal }),
          { limit, drain: true, signal: abortAfter(abortAt) },
        ).then(recordFinalState, recordFinalState);
        await runAllTimers(time);
        assert(peak <= limit, `${peak} at once`);
        assertEquals(finalState, [0, started]);
      },
    ),
    RUNS,
  ));
