// A socket belongs to one request, so each request has its own client and limiter.
import { Redis } from "ioredis";
import { redisLimiter } from "../../dist/redis.js";

export default {
  async fetch(_request, env, ctx) {
    const client = new Redis(env.REDIS_URL);
    const api = redisLimiter({
      send: (words) => client.call(...words),
      key: "quota",
      limit: env.LIMIT,
      lease: 60_000,
    });
    try {
      const text = await api.run(async () =>
        (await fetch(env.SITE_URL)).text()
      );
      return Response.json(text);
    } finally {
      ctx.waitUntil(api.flush().finally(() => client.disconnect()));
    }
  },
};
