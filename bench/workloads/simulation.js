// Simulates each kind of server in "Which quota do you have?" of docs/limiter.md.
// The clock is fake and the random numbers are seeded, so every run is the same.
import { setImmediate } from "node:timers/promises";
import FakeTimers from "@sinonjs/fake-timers";
import { pacedFetch } from "../../examples/paced_fetch.ts";
import { importBuild } from "../build_under_test.js";
import { report } from "../measure.js";
import { StrictWindow } from "../strict_window.js";
import { formatNumber } from "../tables.js";
import { seededRandom } from "../seeded_random.js";

const { limiter, retry, sleep } = await importBuild("mod.js");

const CALL_COUNT = 3_000;
const MIN_LATENCY_MS = 5;
const MAX_LATENCY_MS = 45;
const SPIKE_MS = 500;

/** A server's quota that allows a burst, and then refills at a steady rate. */
class TokenBucket {
  #tokens;
  #acceptedAt = [];

  constructor(capacity, refillPerSecond) {
    this.capacity = capacity;
    this.refillPerMs = refillPerSecond / 1_000;
    this.#tokens = capacity;
  }

  fits(cost) {
    return this.#currentTokens() >= cost;
  }

  take(cost) {
    this.#tokens = this.#currentTokens() - cost;
    this.#acceptedAt.push(performance.now());
  }

  /** The share of the refilled tokens that was used. */
  get percentUsed() {
    const elapsedMs = this.#acceptedAt.at(-1) - this.#acceptedAt[0];
    const usedAfterBurst = this.#acceptedAt.length - this.capacity;
    return 100 * usedAfterBurst / (elapsedMs * this.refillPerMs);
  }

  #currentTokens() {
    const idleMs = performance.now() - (this.#acceptedAt.at(-1) ?? 0);
    return Math.min(this.capacity, this.#tokens + idleMs * this.refillPerMs);
  }
}

async function fetchOrThrow() {
  const { status } = await fetch("/");
  if (status === 429) throw new Error("HTTP 429");
}

/** A client has a label, and creates the function that makes one call. */
const rateLimited = (count, per, from = "start") => ({
  label: from === "end"
    ? `\`{ count: ${count}, per: ${per}, from: "end" }\``
    : `\`{ count: ${count}, per: ${per} }\``,
  create() {
    const api = limiter({ rate: { count, per, from } });
    return () => api.run(fetchOrThrow);
  },
});

const ADAPTIVE_RECIPE = {
  label: "the recipe for an unknown quota",
  create() {
    const get = pacedFetch();
    return () => get("/");
  },
};

const BACKOFF_ALONE = {
  label: "`retry` with backoff alone, 10 attempts",
  create: () => () => retry(fetchOrThrow, { attempts: 10 }),
};

const SERVERS = {
  "20 a second, quick replies": {
    createQuota: () => new StrictWindow(20, 1_000),
    clients: [rateLimited(20, 1_000, "end"), rateLimited(20, 1_000)],
  },
  "20 a second, replies take 2 s": {
    createQuota: () => new StrictWindow(20, 1_000),
    replyMs: 2_000,
    clients: [rateLimited(20, 1_100), rateLimited(20, 1_000, "end")],
  },
  [`The same, with 1% of requests ${SPIKE_MS} ms late`]: {
    createQuota: () => new StrictWindow(20, 1_000),
    replyMs: 2_000,
    spikeProbability: 0.01,
    clients: [rateLimited(20, 1_100), rateLimited(20, 1_000, "end")],
  },
  "200 a minute, replies take 20 s": {
    createQuota: () => new StrictWindow(200, 60_000),
    replyMs: 20_000,
    clients: [rateLimited(200, 61_000), rateLimited(200, 60_000, "end")],
  },
  "A bucket of 200, refilled at 10 a second": {
    createQuota: () => new TokenBucket(200, 10),
    clients: [rateLimited(200, 20_100)],
  },
  "60 a minute, enforced as 1 a second": {
    createQuota: () => new StrictWindow(1, 1_000),
    clients: [rateLimited(1, 1_100), rateLimited(60, 60_000)],
  },
  "20 a second, unknown to the client": {
    createQuota: () => new StrictWindow(20, 1_000),
    clients: [ADAPTIVE_RECIPE, BACKOFF_ALONE],
  },
};

async function simulate(server, client) {
  const { createQuota, replyMs = 0, spikeProbability = 0 } = server;
  const clock = FakeTimers.install({
    toFake: ["setTimeout", "clearTimeout", "Date", "performance"],
  });
  // The global is replaced because the jitter of `backoff` also uses it.
  Math.random = seededRandom(1);
  const latencyMs = () =>
    MIN_LATENCY_MS + Math.random() * (MAX_LATENCY_MS - MIN_LATENCY_MS);
  const quota = createQuota();
  let count429 = 0;
  globalThis.fetch = async () => {
    const spikeMs = Math.random() < spikeProbability ? SPIKE_MS : 0;
    await sleep(latencyMs() + spikeMs);
    const isAccepted = quota.fits(1);
    if (isAccepted) quota.take(1);
    else count429++;
    await sleep(latencyMs() + (isAccepted ? replyMs : 0));
    return { status: isAccepted ? 200 : 429, headers: new Headers() };
  };

  const call = client.create();
  let outcomes;
  Promise.allSettled(Array.from({ length: CALL_COUNT }, call))
    .then((all) => outcomes = all);
  await setImmediate();
  while (!outcomes) {
    if (clock.countTimers() === 0) throw new Error("The simulation is stuck");
    clock.next();
    await setImmediate();
  }
  clock.uninstall();
  return {
    "429s": count429,
    "Failed calls":
      outcomes.filter(({ status }) => status === "rejected").length,
    "% of the quota": quota.percentUsed,
  };
}

const rows = {};
for (const [serverName, server] of Object.entries(SERVERS)) {
  for (const client of server.clients) {
    rows[`${serverName}: ${client.label}`] = await simulate(server, client);
  }
}

report({
  inManual: true,
  title: `Simulated quotas: ${
    formatNumber(CALL_COUNT)
  } calls at once, ${MIN_LATENCY_MS} to ${MAX_LATENCY_MS} ms of latency each way`,
  unit: "Server: client",
  rows,
});
