// Simulates an outage of a service, on a fake clock with seeded random numbers.
import FakeTimers from "@sinonjs/fake-timers";
import * as cockatiel from "cockatiel";
import { importBuild, OUR_NAME } from "../build_under_test.js";
import { median, report } from "../measure.js";
import { seededRandom } from "../seeded_random.js";

const { circuitBreaker, retry, retryBudget, sleep } = await importBuild(
  "mod.js",
);

const OUTAGE = { from: 10_000, to: 130_000 };
const END_MS = 160_000;
const CALL_INTERVAL_MS = 100;
const LATENCY_MS = 20;
const COOLDOWN_MS = 10_000;
const RETRY_OPTIONS = { attempts: 3 };

/** Every client retries alike, so that only the breaker differs. */
const CLIENTS = {
  [`${OUR_NAME}, 10 failures of 20`]() {
    const breaker = circuitBreaker({ cooldown: COOLDOWN_MS });
    return (request) => retry(request, { ...RETRY_OPTIONS, breaker });
  },
  "cockatiel, 10 failures of 20"() {
    const policy = cockatiel.circuitBreaker(cockatiel.handleAll, {
      halfOpenAfter: COOLDOWN_MS,
      // It opens above the threshold, so this is the tenth failure.
      breaker: new cockatiel.CountBreaker({ threshold: 0.45, size: 20 }),
    });
    const retryIf = (error) => !cockatiel.isBrokenCircuitError(error);
    return (request) =>
      retry(() => policy.execute(request), { ...RETRY_OPTIONS, retryIf });
  },
  "a retry budget"() {
    const budget = retryBudget();
    return (request) => retry(request, { ...RETRY_OPTIONS, budget });
  },
  "retries alone": () => (request) => retry(request, RETRY_OPTIONS),
};

async function simulate(createClient) {
  const clock = FakeTimers.install({
    toFake: ["setTimeout", "clearTimeout", "Date"],
  });
  Math.random = seededRandom(1);
  const failureTimes = [];
  let requestCount = 0;
  let recoveredAt;
  async function request() {
    const isDown = clock.now >= OUTAGE.from && clock.now < OUTAGE.to;
    if (isDown) requestCount++;
    else if (clock.now >= OUTAGE.to) recoveredAt ??= clock.now;
    await sleep(LATENCY_MS);
    if (isDown) throw new Error("HTTP 503");
  }
  const call = createClient();
  while (clock.now < END_MS) {
    const startedAt = clock.now;
    call(request).catch(() => failureTimes.push(clock.now - startedAt));
    await clock.tickAsync(CALL_INTERVAL_MS);
  }
  clock.uninstall();
  return {
    "Requests in the outage": requestCount,
    "Median ms to fail": median(failureTimes),
    "ms until traffic is back": recoveredAt - OUTAGE.to,
  };
}

const rows = {};
for (const [name, createClient] of Object.entries(CLIENTS)) {
  rows[name] = await simulate(createClient);
}

report({
  inManual: true,
  title:
    "A simulated outage of 120 s: 10 calls a second, 3 attempts each, a cooldown of 10 s",
  unit: "Breaker",
  rows,
});
