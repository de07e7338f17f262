import { assert, assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import fc from "fast-check";
import * as bide from "@bide/async";
import * as callback from "@bide/async/callback";
import { abortAfter, flush } from "../support/clock.js";
import { maybe, ms, RUNS } from "../support/schedules.js";

const job = fc.record({
  ends: fc.constantFrom("good", "bad", "bad", "throws"),
  takes: fc.oneof(ms, fc.constantFrom("sync", "microtask")),
});

const scenario = fc.record({
  jobs: fc.array(job, { minLength: 1, maxLength: 8, size: "max" }),
  abortAt: fc.constantFrom(0, 10, 35, 95, 900, 900),
  judging: fc.constantFrom("sync", 10, 30),
  leaveAfter: fc.integer({ min: 1, max: 9 }),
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

/** Gives what `end` does, after that long. It heeds no signal. */
function after(takes, end) {
  if (takes === "sync") return end();
  if (takes === "microtask") return Promise.resolve().then(end);
  return new Promise((resolve) => setTimeout(resolve, takes)).then(end);
}

async function runOut(time) {
  do await flush(); while (time.next());
}

const toCallback = (work) => (next) =>
  Promise.resolve().then(work).then((value) => next(null, value), next);

const viaDone = (start) =>
  new Promise((resolve, reject) =>
    start((error, all) => error ? reject(error) : resolve(all))
  );

/** Each gives a list of the values that the caller received. */
const CALLS = {
  until: async ({ work, judge, timing, ends }) => [
    await bide.until(work, judge, {
      ...timing,
      ...ends,
      retryIf: () => true,
      onRetry: judge,
    }),
  ],
  retry: async (
    { work, timing, ends },
  ) => [await bide.retry(work, { ...timing, ...ends })],
  retryable: async (
    { work, timing, ends },
  ) => [await bide.retryable(work, { ...timing, ...ends })()],
  map: ({ jobs, work, pool, ends }) =>
    bide.map(jobs, work, { ...pool, ...ends }),
  times: ({ jobs, work, pool, ends }) =>
    bide.times(jobs.length, work, { ...pool, ...ends }),
  mapSettled: async ({ jobs, work, pool, ends }) =>
    (await bide.mapSettled(jobs, work, { ...pool, ...ends })).flatMap((
      { value },
    ) => value ?? []),
  parallel: ({ jobs, work, pool, ends }) =>
    bide.parallel(jobs.map(() => work), { ...pool, ...ends }),
  first: async (
    { jobs, work, pool, ends },
  ) => [await bide.first(jobs.map(() => work), { ...pool, ...ends })],
  async mapIterable({ jobs, work, judge, pool, ends, ordered, leaveAfter }) {
    const got = [];
    try {
      for await (
        const value of bide.mapIterable(jobs, work, {
          ...pool,
          ...ends,
          ordered,
        })
      ) {
        if (got.push(value) === leaveAfter) break;
        await judge(value);
      }
    } catch { /* What came before the error has been received. */ }
    return got;
  },
  tryThen: async ({ work, ends }) => [await bide.tryThen(work, work, ends)],
  doUntil: async (
    { work, judge, ends },
  ) => [await bide.doUntil(work, (n, last) => n > 9 || judge(last), ends)],
  loopUntil: async (
    { work, judge, ends },
  ) => [await bide.loopUntil((n, last) => n > 9 || judge(last), work, ends)],
  mapFunAsync: ({ jobs, work, pool, ends }) =>
    viaDone((done) =>
      callback.mapFunAsync((_, next) => toCallback(work)(next), jobs.length, {
        ...pool,
        ...ends,
      }, done)
    ),
  "the callback parallel": ({ jobs, work, pool, ends }) =>
    viaDone((done) =>
      callback.parallel(
        jobs.map(() => toCallback(work)),
        { ...pool, ...ends },
        done,
      )
    ),
};

for (const [name, call] of Object.entries(CALLS)) {
  Deno.test(`${name}() returns or discards each value exactly once`, () =>
    fc.assert(
      fc.asyncProperty(scenario, async (plan) => {
        using time = new FakeTime(0);
        const produced = [];
        const handedOver = [];
        let started = 0;
        const work = () => {
          const id = started++;
          const { ends, takes } = plan.jobs[id % plan.jobs.length];
          return after(takes, () => {
            if (ends === "throws") throw new Error();
            produced.push(id);
            return { id, ends };
          });
        };
        const judge = (value) =>
          after(plan.judging, () => value?.ends === "good");
        const ends = {
          signal: abortAfter(plan.abortAt),
          onDiscard(value, index = value.id) {
            handedOver.push(index === value.id ? index : "a wrong index");
          },
        };
        const received = call({ ...plan, work, judge, ends }).catch(() => []);
        await runOut(time);
        handedOver.push(...(await received).map(({ id }) => id));
        assertEquals(handedOver.sort(), produced.sort());
      }),
      { ...RUNS, numRuns: 150 },
    ));
}

Deno.test("with drain, retry() in a pool stays within its limit, and nothing runs once that settles", () =>
  fc.assert(
    fc.asyncProperty(
      scenario,
      async ({ jobs, abortAt, pool: { limit }, timing }) => {
        using time = new FakeTime(0);
        let [started, inFlight, peak, atEnd] = [0, 0, 0];
        const attempt = () => {
          const { ends, takes } = jobs[started++ % jobs.length];
          peak = Math.max(peak, ++inFlight);
          return after(takes, () => {
            inFlight--;
            if (ends !== "good") throw new Error();
          });
        };
        const note = () => atEnd = [inFlight, started];
        bide.forEach(
          jobs,
          (_job, _index, { signal }) =>
            bide.retry(attempt, { ...timing, drain: true, signal }),
          { limit, drain: true, signal: abortAfter(abortAt) },
        ).then(note, note);
        await runOut(time);
        assert(peak <= limit, `${peak} at once`);
        assertEquals(atEnd, [0, started]);
      },
    ),
    RUNS,
  ));
