import { fork } from "node:child_process";
import { once } from "node:events";
import { Redis } from "ioredis";
import { sleep, times } from "../../dist/mod.js";
import { redisLimiter } from "../../dist/redis.js";
import { freePort, startRedis } from "../../examples/redis_server.js";
import { JITTER, serve } from "../jittery_server.js";
import { mapValues, median, report } from "../measure.js";
import { path } from "../runtimes.js";
import { StrictWindow } from "../strict_window.js";

const [COUNT, PER, CALLS] = [40, 1_000, 480];

const port = await freePort();
const stopRedis = await startRedis(port);
const client = new Redis(port, "127.0.0.1");
const send = (words) => client.call(...words);

/** How many scripts Redis ran meanwhile, and the microseconds that they took. */
async function scriptsOf(action) {
  await client.config("RESETSTAT");
  await action();
  const stats = await client.info("commandstats");
  const rows = [...stats.matchAll(/cmdstat_eval\w*:calls=(\d+),usec=(\d+)/g)];
  const sum = (column) =>
    rows.reduce((sum, row) => sum + Number(row[column]), 0);
  return { calls: sum(1), time: sum(2) };
}

async function share(name, processes) {
  await client.flushall();
  const quota = new StrictWindow(COUNT, PER);
  let refusals = 0;
  const { url, close } = await serve(({ url }, response) => {
    if (url === "/warm-up") return response.end();
    if (quota.fits(1)) quota.take(1);
    else refusals++;
    response.end();
  });
  const job = JSON.stringify({
    name,
    port,
    url,
    count: COUNT,
    per: PER,
    calls: CALLS / processes,
  });
  const children = Array.from(
    { length: processes },
    () => fork(path("quota_process.js"), [job]),
  );
  const allHaveSpoken = () =>
    Promise.all(children.map((child) => once(child, "message")));
  await allHaveSpoken();
  const { calls } = await scriptsOf(() => {
    for (const child of children) child.send("go");
    return allHaveSpoken();
  });
  for (const child of children) child.kill();
  close();
  return {
    "Refusals": refusals,
    "% of the quota": quota.percentUsed,
    "Scripts for 100 tasks": 100 * calls / CALLS,
  };
}

async function admissionsFromAfar() {
  const far = (words) => sleep(10).then(() => send(words));
  const api = redisLimiter({
    send: far,
    key: "far",
    rate: { count: 1e6, per: PER },
  });
  const startedAt = performance.now();
  await times(10_000, () => api.run(String));
  return 10_000 / (performance.now() - startedAt) * 1_000;
}

/** Of a window that is full, which is the dearest ask. */
async function timeOfAnAsk(starts) {
  const rate = { cost: starts, per: 600_000 };
  const api = redisLimiter({ send, key: `${starts}`, rate, maxPending: 0 });
  await times(starts, () => api.run(String), { limit: 1_000 });
  await api.idle();
  const ask = () => api.run(String, { cost: starts }).catch(String);
  const { time } = await scriptsOf(() => times(1_000, ask, { limit: 1 }));
  return time / 1_000;
}

async function waitOfADearTask() {
  const options = { send, key: "dear", rate: { cost: COUNT, per: PER } };
  const [dear, ...cheap] = [0, 1, 2, 3].map(() => redisLimiter(options));
  const stream = setInterval(
    () => cheap.forEach((api) => api.run(String).catch(String)),
    50,
  );
  const waits = await times(5, async () => {
    await sleep(1.7 * PER);
    const askedAt = performance.now();
    return dear.run(() => performance.now() - askedAt, { cost: COUNT });
  }, { limit: 1 });
  clearInterval(stream);
  await Promise.all([dear, ...cheap].map((api) => (api.cancel(), api.idle())));
  return median(waits);
}

const shared = {};
for (const processes of [3, 10]) {
  for (const name of ["@bide/async", "bottleneck", "rate-limiter-flexible"]) {
    shared[`${name}, ${processes} processes`] = await share(name, processes);
  }
}

const alone = {
  "Admissions a second, with Redis 10 ms away": await admissionsFromAfar(),
  "Redis's µs for a denied ask, with 1,000 starts in the window":
    await timeOfAnAsk(1e3),
  "The same, with 100,000": await timeOfAnAsk(1e5),
  "ms that a task waits for a whole second's quota, among cheap ones":
    await waitOfADearTask(),
};
await client.quit();
await stopRedis();

report({
  title:
    `${CALLS} quick requests over Redis, a quota of ${COUNT} a second, up to ${JITTER} ms of jitter`,
  rows: shared,
}, {
  title: "`redisLimiter` alone",
  rows: mapValues(alone, (Figure) => ({ Figure })),
});
