// The real builds of earlier releases share one key with this one.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { map, times } from "@bide/async";
import { blocked, occupy } from "../support/limiter_behaviour.js";
import { eventually } from "../support/servers.js";
import { importReleasedRedis, isInHistory } from "./released_build.js";
import { peakConcurrency, setUp } from "./setup.js";

const LONG = 600_000;

for (const commit of ["adad0f7", "6d2a56f"]) {
  for (const isOldFirst of [true, false]) {
    describe(`${commit} comes ${isOldFirst ? "first" : "second"}`, {
      timeout: 120_000,
      skip: !isInHistory(commit) && "the commit is not in this clone",
    }, () => {
      /** Returns `count` limiters, of the two releases in turn. */
      async function createLimiters(t, count, limits) {
        const { redisLimiter } = await importReleasedRedis(commit);
        const { send, make, errors } = await setUp(t);
        const onError = (error) => errors.push(error);
        function makeOld() {
          const api = redisLimiter({ send, key: "quota", onError, ...limits });
          t.after(() => api.cancel());
          return api;
        }
        const limiters = Array.from(
          { length: count },
          (_, index) => index % 2 === +isOldFirst ? make(limits) : makeOld(),
        );
        limiters[0].resume();
        await limiters[0].idle();
        return { limiters, errors, send };
      }

      test("a concurrency limit holds, and every task runs", async (t) => {
        const { limiters, errors } = await createLimiters(t, 6, { limit: 2 });
        assert.equal(await peakConcurrency(limiters), 2);
        assert.deepEqual(errors, []);
      });

      test("a rate holds with more waiters than get a ticket, and every task runs", async (t) => {
        const rate = { count: 10, per: 200, from: "end" };
        const { limiters, errors } = await createLimiters(t, 40, { rate });
        const starts = [];
        await map(limiters, async (api) => {
          await times(2, () => api.run(() => starts.push(performance.now())));
          await api.idle();
        });
        const laps = starts.slice(10).map((at, index) => at - starts[index]);
        assert.equal(starts.length, 80);
        assert.ok(Math.min(...laps) >= 199, `${laps}`);
        assert.deepEqual(errors, []);
      });

      test("the second waits for the first one's slot, and for its pause", async (t) => {
        const { limiters: [first, second] } = await createLimiters(t, 2, {
          limit: 1,
        });
        const leave = await occupy(first);
        const forSlot = await blocked(second);
        await Promise.all([leave(), forSlot.task]);
        first.pause(LONG);
        await first.idle();
        const forPause = await blocked(second);
        first.resume();
        await forPause.task;
        await map([first, second], (api) => api.idle());
      });

      test("the second leaves free what the first one waits for", async (t) => {
        const { limiters: [first, second], send } = await createLimiters(t, 2, {
          rate: { cost: 10, per: LONG },
        });
        await second.run(String, { cost: 5 });
        await blocked(first, { cost: 9 });
        await eventually(() => send(["EXISTS", "bide:{quota}:v1:line"]));
        await blocked(second, { cost: 1 });
      });
    });
  }
}
