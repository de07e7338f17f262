import { createLimiterApi, type Limiter } from "./api.ts";
import { createHostedScheduler } from "./hosted_scheduler.ts";
import { LocalPermitSource } from "./local_permit_source.ts";
import {
  LIMITER_OPTIONS,
  type LimiterOptions,
  parseLimiterConfig,
} from "./options.ts";

export function createLocalLimiter(options: LimiterOptions): Limiter {
  const config = parseLimiterConfig("call limiter()", options, LIMITER_OPTIONS);
  return createLimiterApi(
    createHostedScheduler(config, (queue) => new LocalPermitSource(queue)),
  );
}
