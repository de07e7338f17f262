import { assert, assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import fc from "fast-check";
import { limiter, retry, retryBudget } from "@bide/async";
import { flush } from "../support/clock.js";
import { maybe, ms, RUNS } from "../support/schedules.js";

const moment = fc.constantFrom(0, 0, 10, 25, 40, 90, 150);
const window = {
  per: fc.constantFrom(10, 25, 60),
  from: fc.constantFrom("start", "end"),
};

const scenario = fc.record({
  limit: fc.constantFrom(1, 2, 4, Infinity),
  rate: fc.array(
    fc.oneof(
      fc.record({ count: fc.integer({ min: 1, max: 4 }), ...window }),
      fc.record({ cost: fc.integer({ min: 4, max: 9 }), ...window }),
    ),
    { maxLength: 2 },
  ),
  tasks: fc.array(
    fc.record({
      at: moment,
      cost: fc.nat(4),
      takes: ms,
      fails: fc.boolean(),
      abortAt: fc.option(moment, { freq: 2 }),
    }),
    { maxLength: 14, size: "max" },
  ),
  pauses: fc.array(fc.record({ at: moment, length: ms }), { maxLength: 2 }),
  cancelAt: fc.constantFrom(45, 9999, 9999, 9999),
});

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

/**
 * Whether a task may start now, worked out from the history alone. With "end",
 * a task counts wherever some instant within it is less than a window ago.
 */
function hasRoom({ limit, rate }, started, pausedUntil, now, task) {
  const running = started.filter(({ end }) => end === undefined);
  return now >= pausedUntil && running.length < limit &&
    rate.every(({ count, cost, per, from }) => {
      const counted = started.filter((one) => now - (one[from] ?? now) < per);
      return sum([...counted, task].map((one) => cost ? one.cost : 1)) <=
        (cost ?? count);
    });
}

Deno.test("a task starts exactly when it is first and there is room, and every promise settles", () =>
  fc.assert(
    fc.asyncProperty(scenario, async (plan) => {
      using time = new FakeTime(0);
      const api = limiter({ limit: plan.limit, rate: plan.rate });
      const waiting = new Set();
      const started = [];
      const faults = [];
      const outcomes = [];
      let pausedUntil = 0;
      const fits = (task) =>
        hasRoom(plan, started, pausedUntil, time.now, task);

      for (const { at, length } of plan.pauses) {
        setTimeout(() => {
          pausedUntil = Math.max(pausedUntil, at + length);
          api.pause(length);
        }, at);
      }
      setTimeout(
        () => (waiting.clear(), api.cancel("cancelled")),
        plan.cancelAt,
      );
      plan.tasks.forEach((given, id) => {
        const task = { ...given };
        const controller = new AbortController();
        if (task.abortAt !== null) {
          setTimeout(
            () => (waiting.delete(task), controller.abort("aborted")),
            task.abortAt,
          );
        }
        const work = () => {
          if ([...waiting][0] !== task) faults.push(`${id} was not first`);
          if (!fits(task)) faults.push(`${id} had no room`);
          waiting.delete(task);
          started.push(Object.assign(task, { start: time.now }));
          const end = () => {
            task.end = time.now;
            if (task.fails) throw id;
            return id;
          };
          return task.takes
            ? new Promise((done) => setTimeout(done, task.takes)).then(end)
            : end();
        };
        setTimeout(() => {
          const { signal } = controller;
          if (!signal.aborted && time.now < plan.cancelAt) waiting.add(task);
          const note = (outcome) => {
            const due = {
              aborted: Math.max(task.abortAt, task.at),
              cancelled: Math.max(plan.cancelAt, task.at),
              [id]: task.end,
            };
            outcomes.push(due[outcome] === time.now);
          };
          api.run(work, { cost: task.cost, signal }).then(note, note);
        }, task.at);
      });

      while (time.next()) {
        await flush();
        const [first] = waiting;
        assert(
          !first || !fits(first),
          "The first task waits, though there is room",
        );
        assertEquals([api.pending, api.running], [
          waiting.size,
          started.filter(({ end }) => end === undefined).length,
        ]);
      }
      assertEquals([faults, outcomes], [[], plan.tasks.map(() => true)]);
    }),
    RUNS,
  ));

Deno.test('with from: "end", a server sees no more than the quota, whenever each request reaches it', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(
        fc.record({
          cost: fc.nat(4),
          there: ms,
          back: ms,
          abortAt: maybe(moment),
        }),
        { maxLength: 14, size: "max" },
      ),
      async (requests) => {
        using time = new FakeTime(0);
        const api = limiter({ rate: { cost: 6, per: 60, from: "end" } });
        const arrivals = [];
        for (const { cost, there, back, abortAt = 9999 } of requests) {
          const controller = new AbortController();
          setTimeout(() => controller.abort(), abortAt);
          api.run(() => {
            arrivals.push({ cost, at: time.now + there });
            return new Promise((done) => setTimeout(done, there + back));
          }, { cost, signal: controller.signal }).catch(() => {});
        }
        while (time.next()) await flush();
        for (const { at } of arrivals) {
          const inWindow = arrivals.filter((other) =>
            other.at >= at && other.at < at + 60
          );
          assert(
            sum(inWindow.map(({ cost }) => cost)) <= 6,
            `Over the quota at ${at}`,
          );
        }
      },
    ),
    RUNS,
  ));

Deno.test("with a budget, attempts never exceed (1 + ratio) × calls + burst", () =>
  fc.assert(
    fc.asyncProperty(
      fc.record({ ratio: fc.constantFrom(0, 0.125, 0.5, 2), burst: fc.nat(4) }),
      fc.array(fc.record({ at: moment, failures: fc.nat(6), wait: ms }), {
        maxLength: 20,
        size: "max",
      }),
      async ({ ratio, burst }, plans) => {
        using time = new FakeTime(0);
        const shared = {
          budget: retryBudget({ ratio, burst }),
          limiter: limiter({ limit: 2 }),
        };
        let [calls, attempts, settled] = [0, 0, 0];
        for (const { at, failures, wait } of plans) {
          const work = (
            { attempt },
          ) => (attempts++, attempt > failures || Promise.reject());
          setTimeout(() => {
            calls++;
            retry(work, { ...shared, wait }).catch(() => {}).then(() =>
              settled++
            );
          }, at);
        }
        while (time.next()) {
          await flush();
          assert(
            attempts <= (1 + ratio) * calls + burst,
            `${attempts} in ${calls} calls`,
          );
        }
        assertEquals(settled, plans.length);
      },
    ),
    RUNS,
  ));
