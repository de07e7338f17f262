// A module-level redisLimiter over Upstash's HTTP client, shared by all requests.
import { env } from "cloudflare:workers";
import { Redis } from "@upstash/redis/cloudflare";
import { redisLimiter } from "../../dist/redis.js";

const redis = Redis.fromEnv(env, { enableTelemetry: false });
const errors = [];
const api = redisLimiter({
  send: (words) => redis.exec(words),
  key: "quota",
  limit: env.LIMIT,
  // With these, waiting for a lease or for a reply's timeout takes seconds.
  lease: 60_000,
  outage: 60_000,
  onError: (error) => errors.push(String(error)),
});

const callSite = async () => (await fetch(env.SITE_URL)).text();
let flushCount = 0;

const ROUTES = {
  async run(ctx) {
    try {
      return await api.run(callSite);
    } finally {
      ctx.waitUntil(api.flush().then(() => flushCount++));
    }
  },
  /** Ends while the command that frees its slot awaits a reply. */
  runWithoutFlush: () => api.run(callSite),
  /** Ends while the command that requests its slot awaits a reply. */
  async abandon() {
    api.run(callSite).catch(() => {});
    await scheduler.wait(5);
    return "abandoned";
  },
  measureWait() {
    const submittedAt = Date.now();
    return api.run(() => Date.now() - submittedAt);
  },
  status: () => ({ errors, flushCount, pending: api.pending }),
};

export default {
  async fetch(request, _env, ctx) {
    const route = new URL(request.url).pathname.slice(1);
    return Response.json(await ROUTES[route](ctx));
  },
};
