import { assert, assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import fc from "fast-check";
import { first, map } from "@bide/async";
import { FAMILY } from "../support/pool_family.js";
import { job, maybe, RUNS, Witness } from "../support/schedules.js";

const scenario = fc.record({
  jobs: fc.array(job, { maxLength: 12, size: "max" }),
  abortAt: fc.constantFrom(5, 35, 95, 2000, 2000, 2000),
  streamed: fc.boolean(),
  options: fc.record({
    limit: maybe(fc.integer({ min: 1, max: 4 })),
    rate: maybe(
      fc.record({
        count: fc.integer({ min: 1, max: 3 }),
        per: fc.constantFrom(10, 25, 60),
      }),
    ),
    drain: fc.boolean(),
  }),
});

async function* stream(items) {
  yield* items;
}

/** Runs a scenario, and checks the invariants that all pool functions share. */
async function runScenario({ jobs, abortAt, streamed, options }, call) {
  using time = new FakeTime(0);
  const witness = new Witness(time, abortAt);
  const { works, controller: { signal } } = witness;
  const { limit = Infinity, rate, drain } = options;
  // With drain, the call would wait forever for a task that hangs.
  const list = jobs.filter(({ ends }) => !drain || ends !== "hangs");
  let peak = 0;
  let runningAtEnd;
  const promise = call(streamed ? stream(list) : list, (job, context) => {
    peak = Math.max(peak, witness.running.length + 1);
    return witness.perform(job, context);
  }, { ...options, limit, signal });
  const outcome = await witness.watch(
    promise.finally(() => runningAtEnd = witness.running.length),
  );

  assert(peak <= limit, "Above the limit");
  assert(
    drain ? runningAtEnd === 0 : outcome.at <= abortAt,
    "It settled at the wrong time",
  );
  if (rate) {
    works.slice(rate.count).forEach(({ startedAt }, i) => {
      assert(startedAt - works[i].startedAt >= rate.per, "Above the rate");
    });
  }
  return { ...outcome, works, list };
}

const taskNamedBy = (works, text) => works[text.split(" ")[1]];

for (
  const [name, { call, stopsAtFailure, takesItems }] of Object.entries(FAMILY)
) {
  if (!takesItems) continue;
  Deno.test(`${name}() keeps its guarantees on random schedules`, () =>
    fc.assert(
      fc.asyncProperty(scenario, async (schedule) => {
        const { works, list, error } = await runScenario(schedule, call);
        const failures = works.filter(({ ends }) => ends === "throws");
        if (error === undefined) {
          assertEquals(works.length, list.length);
          assert(
            !stopsAtFailure || failures.length === 0,
            "A failure was lost",
          );
          assert(
            works.every(({ context }) => !context.signal.aborted),
            "Returned work was aborted",
          );
        } else if (error !== "aborted") {
          const { endedAt } = taskNamedBy(works, error);
          assert(
            failures.every((other) => other.endedAt >= endedAt),
            "Not the first failure",
          );
          assert(
            works.every(({ startedAt }) => startedAt <= endedAt),
            "Work started after a failure",
          );
        }
      }),
      { ...RUNS, numRuns: 150 },
    ));
}

Deno.test("map() returns its results in input order on random schedules", () =>
  fc.assert(
    fc.asyncProperty(scenario, async (schedule) => {
      const jobs = schedule.jobs.map((job) => ({ ...job, ends: "yes" }));
      const { value } = await runScenario(
        { ...schedule, jobs, abortAt: 9999 },
        (items, work, options) =>
          map(items, (job, _, context) => work(job, context), options),
      );
      assertEquals(value, jobs.map((_, id) => `value ${id}`));
    }),
    RUNS,
  ));

Deno.test("first() never aborts its winner on random schedules", () =>
  fc.assert(
    fc.asyncProperty(scenario, async (schedule) => {
      const jobs = schedule.jobs.filter(({ ends }) => ends !== "no");
      const { works, value, error } = await runScenario(
        { ...schedule, jobs, streamed: false },
        (items, work, options) =>
          first(items.map((job) => (context) => work(job, context)), options),
      );
      if (value) {
        assert(
          !taskNamedBy(works, value).context.signal.aborted,
          "The winner was aborted",
        );
      } else if (error !== "aborted") {
        assertEquals(
          error.errors,
          works.map((_, id) => `error ${id}`),
        );
      }
    }),
    RUNS,
  ));
