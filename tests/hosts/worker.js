// Limiters at module level, as the README has them, shared by all requests.
import { defer, limiter, retry, sleep, timeout } from "../../dist/mod.js";
import { smoke } from "./smoke.js";

const rate = { count: 3, per: 300 };
const LIMITERS = {
  start: limiter({ rate }),
  end: limiter({ limit: 2, rate: { ...rate, from: "end" } }),
  one: limiter({ limit: 1 }),
};

const held = defer((text) => text).until(0).is(1);

const ROUTES = {
  smoke,
  /** The timer keeps Workers from cancelling the request as hung. */
  hold: () => timeout(() => held("replayed"), 30_000),
  held: () => held.pending,
  flush: () => (held.flush(), "done"),
  run: (api) => api.run(timedWork()),
  retry: (api) => retry(timedWork(), { limiter: api, attemptTimeout: 9_000 }),
  pause(api) {
    const pausedAt = Date.now();
    api.pause(200);
    return pausedAt;
  },
  /** Ends the request while one of its tasks runs, and another waits. */
  leave(api) {
    for (const ms of [60_000, 0]) api.run(() => sleep(ms));
    return Date.now();
  },
  idle: (api) => api.idle().then(() => api.running),
  hang: (api) =>
    api.run(({ signal }) => sleep(60_000, { signal }), new AbortController())
      .catch(String),
  running: (api) => api.running,
  cancel: (api) => (api.cancel("cancelled"), "done"),
};

/** With a timer, which works only in the task's own request. */
function timedWork() {
  const askedAt = Date.now();
  return async ({ signal }) => {
    const startedAt = Date.now();
    await sleep(5, { signal });
    return { askedAt, startedAt, endedAt: Date.now() };
  };
}

export default {
  async fetch(request) {
    const [, route, name] = new URL(request.url).pathname.split("/");
    return Response.json(await ROUTES[route](LIMITERS[name]));
  },
};
