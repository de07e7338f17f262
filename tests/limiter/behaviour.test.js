// `tests/services` runs the same on Redis.
import { limiter } from "@bide/async";
import { BEHAVIOUR } from "../support/limiter_behaviour.js";

for (const [name, check] of Object.entries(BEHAVIOUR)) {
  Deno.test(`limiter(): ${name}`, async () => {
    const made = [];
    const make = (options) => made[made.length] = limiter(options);
    await check(make).finally(() => made.forEach((api) => api.cancel()));
  });
}
