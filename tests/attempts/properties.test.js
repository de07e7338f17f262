import { assert, assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import fc from "fast-check";
import { retry, until } from "@bide/async";
import { job, maybe, ms, RUNS, Witness } from "../support/schedules.js";

const scenario = fc.record({
  jobs: fc.array(job, { minLength: 1, maxLength: 6 }),
  abortAt: fc.constantFrom(5, 35, 95, 400, 400, 400),
  options: fc.record({
    wait: ms,
    attempts: fc.integer({ min: 1, max: 8 }),
    duration: maybe(fc.constantFrom(0, 20, 60, 100, 200)),
    attemptTimeout: maybe(ms),
    overshoot: fc.boolean(),
  }),
});

for (const call of [until, retry]) {
  Deno.test(`${call.name}() keeps its guarantees on random schedules`, () =>
    fc.assert(
      fc.asyncProperty(scenario, async ({ jobs, abortAt, options }) => {
        using time = new FakeTime(0);
        const witness = new Witness(time, abortAt);
        const { works, controller: { signal } } = witness;
        const {
          wait,
          attempts,
          overshoot,
          duration = Infinity,
          attemptTimeout = Infinity,
        } = options;
        let giveUps = 0;
        let overlapped = false;
        const outcome = await witness.watch(call((context) => {
          overlapped ||= witness.running.some((work) =>
            !work.context.signal.aborted
          );
          return witness.perform(jobs[works.length % jobs.length], context);
        }, {
          ...options,
          signal,
          retryIf: () => true,
          onError: call === until ? () => giveUps++ : undefined,
        }));

        assert(giveUps <= 1, "It gave up twice");
        assert(!overlapped, "Attempts overlapped");
        assert(works.length <= attempts, "Too many attempts");
        assert(outcome.at <= abortAt, "The abort was late");
        assert(overshoot || outcome.at <= duration, "Past the duration");

        works.slice(1).forEach(({ startedAt }, i) => {
          const { startedAt: previous, endedAt = Infinity } = works[i];
          const failedAt = Math.min(endedAt, previous + attemptTimeout);
          assertEquals(startedAt, failedAt + Math.max(wait, 1));
          assert(
            (overshoot ? failedAt : startedAt) < duration,
            "An attempt too many",
          );
        });

        const id = works.length - 1;
        if ("value" in outcome) {
          assertEquals(
            outcome.value,
            works[id].ends === "yes" && `value ${id}`,
          );
          assert(
            !works[id].context.signal.aborted,
            "Returned work was aborted",
          );
        } else if (outcome.error === "aborted") {
          assertEquals(outcome.at, abortAt);
        } else {
          const outOfTime = overshoot
            ? outcome.at >= duration
            : outcome.at === duration;
          assert(outOfTime || works.length === attempts, "It gave up early");
          if (typeof outcome.error === "string") {
            assertEquals(outcome.error, `error ${id}`);
          }
        }
      }),
      RUNS,
    ));
}
