// Limiters at module level, as the README has them, shared by all requests.
import {
  defer,
  limiter,
  limiterGroup,
  retry,
  sleep,
  timeout,
  times,
} from "../../dist/mod.js";
import * as bide from "../../dist/mod.js";
import { failuresOf, networkChecks } from "../fetch/network_checks.js";
import { smoke } from "./smoke.js";

const rate = { count: 3, per: 300 };
const LIMITERS = {
  start: limiter({ rate }),
  end: limiter({ limit: 2, rate: { ...rate, from: "end" } }),
  one: limiter({ limit: 1 }),
  five: limiter({ limit: 5, rate: { count: 1e6, per: 1_000, from: "end" } }),
  impatient: limiter({ limit: 1, queueTimeout: 200 }),
  small: limiter({ limit: 2, maxPending: 2 }),
};

const group = limiterGroup(() => limiter({ rate }), { idleTimeout: 200 });

const breaker = bide.circuitBreaker({ failures: 2, cooldown: 500 });

const held = defer((text) => text).until(0).is(1);

const ROUTES = {
  smoke,
  network: (_, query) =>
    failuresOf(networkChecks(bide, Object.fromEntries(query))),
  breaker: (_, query) =>
    breaker.run(() => query.has("down") ? Promise.reject("down") : "up").catch((
      error,
    ) => error.code ?? error),
  /** Ends the request while its call is in flight. */
  abandonCall: () => (breaker.run(() => sleep(60_000)), breaker.state),
  breakerState: () => breaker.state,
  async expire(api) {
    const askedAt = Date.now();
    const code = await retry(String, { limiter: api, duration: 9_000 }).catch((
      { code },
    ) => code);
    return [code, Date.now() - askedAt >= 199];
  },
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
    for (const ms of [60_000, 0]) api.run(() => sleep(ms)).catch(String);
    return Date.now();
  },
  /** Submits more tasks than a request may have timers. */
  async flood(api) {
    const tasks = Array.from(
      { length: 10_050 },
      () => api.run(() => Promise.resolve()),
    );
    const outcomes = await Promise.allSettled(tasks);
    return outcomes.filter(({ status }) => status === "fulfilled").length;
  },
  async peak(api) {
    const running = await times(
      20,
      () => api.run(() => sleep(5).then(() => api.running)),
    );
    return Math.max(...running);
  },
  async loops(api) {
    await times(
      4,
      () => times(10, () => api.run(() => sleep(1)), { limit: 1 }),
    );
    return "done";
  },
  async pauses(api) {
    for (let i = 0; i < 50_000; i++) api.pause(200);
    return await api.run(() => sleep(1).then(() => "done"));
  },
  group: () => group.get("key").run(timedWork()),
  groupSize: () => group.size,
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
    const { pathname, searchParams } = new URL(request.url);
    const [, route, name] = pathname.split("/");
    return Response.json(await ROUTES[route](LIMITERS[name], searchParams));
  },
};
