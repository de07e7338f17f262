// A quota that many processes share, for the `limiter` option.
import { type AnyLimiter, sleep } from "@bide/async";
import { type RateLimiterRedis, RateLimiterRes } from "rate-limiter-flexible";

export function sharedLimiter(
  quota: RateLimiterRedis,
  key: string,
): AnyLimiter {
  return {
    async run(fn, { signal, cost }) {
      if (cost > quota.points) {
        throw new RangeError(`A cost of ${cost} never fits`);
      }
      for (;;) {
        const refusal = await quota.consume(key, cost).then(
          () => null,
          (why) => why,
        );
        if (refusal === null) return await fn({ signal });
        // Anything else is Redis failing, which ends the call.
        if (!(refusal instanceof RateLimiterRes)) throw refusal;
        await sleep(Math.max(refusal.msBeforeNext, 1), { signal });
      }
    },
  };
}
