// These tests cover the advice for options of bottleneck, p-queue and p-throttle.
import { assertRejects, assertThrows } from "@std/assert";
import { limiter } from "@bide/async";
import { redisLimiter } from "@bide/async/redis";
import { fail } from "../support/clock.js";

const COST_ADVICE = "'cost', given to run(), and { rate: { cost, per } }";

const NAMES_BY_ADVICE = {
  [COST_ADVICE]: ["weight"],
  "the 'send' of redisLimiter()": [
    "datastore",
    "connection",
    "clientOptions",
    "clusterNodes",
    "Redis",
  ],
  "'rate', as in": [
    "reservoirRefreshAmount",
    "reservoirRefreshInterval",
    "reservoirIncreaseAmount",
    "reservoirIncreaseInterval",
  ],
  [`{ from: "end" } in 'rate'`]: [
    "carryoverIntervalCount",
    "carryoverConcurrencyCount",
  ],
  "pause(Infinity)": ["autoStart"],
};

Deno.test("another library's option for a limiter is rejected with our replacement", () => {
  using api = limiter();
  const calls = [
    limiter,
    (options) => api.update(options),
    (options) => redisLimiter({ send: fail, key: "a", ...options }),
  ];
  for (const [advice, names] of Object.entries(NAMES_BY_ADVICE)) {
    for (const name of names) {
      const text = `'${name}' must be replaced by ${advice}`;
      for (const call of calls) {
        assertThrows(() => call({ [name]: 1 }), TypeError, text);
      }
    }
  }
});

Deno.test("bottleneck's options for a job are rejected with our replacement", async () => {
  using api = limiter();
  for (
    const [options, advice] of [
      [{ weight: 2 }, COST_ADVICE],
      [{ expiration: 100 }, "timeout()"],
    ]
  ) {
    const text = `must be replaced by ${advice}`;
    await assertRejects(() => api.run(fail, options), TypeError, text);
  }
});
