import { assert, assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import fc from "fast-check";
import { limiter, retry, retryBudget } from "@bide/async";
import { flush } from "../support/clock.js";
import { maybe, ms, RUNS } from "../support/schedules.js";

const moment = fc.constantFrom(0, 0, 10, 25, 40, 90, 150);

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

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
