// Many limiters on one Redis, as when each request of a spike creates its own.
import { importBuild } from "../build_under_test.js";
import { report } from "../measure.js";
import { startProcessGroup } from "../redis_process_group.js";

const { limiterGroup, sleep, times } = await importBuild("mod.js");
const { redisLimiter } = await importBuild("redis.js");

const ARRIVAL_INTERVAL_MS = 2;
const RATE = { rate: { count: 40, per: 1_000 } };
const SLOTS = { limit: 5 };

/** Each case has its own Redis, whose script time is then its own. */
async function measureSpike(limiterCount, limits, taskMs = 0) {
  const { send, measureScripts, stop } = await startProcessGroup(0);
  const startedAt = performance.now();
  const scripts = await measureScripts(() =>
    times(limiterCount, async (index) => {
      await sleep(index * ARRIVAL_INTERVAL_MS);
      const api = redisLimiter({ send, key: "spike", ...limits });
      await api.run(() => taskMs && sleep(taskMs));
      await api.idle();
    })
  );
  const elapsedMs = performance.now() - startedAt;
  await stop();
  return {
    "ms until all are done": elapsedMs,
    "Scripts for 100 tasks": 100 * scripts.count / limiterCount,
    "µs of Redis for each task": scripts.microseconds / limiterCount,
  };
}

async function measureKeys(keyCount) {
  const redis = await startProcessGroup(0);
  let commandCount = 0;
  let uploadCount = 0;
  function send(words) {
    commandCount++;
    if (words[0] !== "evalsha") uploadCount++;
    return redis.send(words);
  }
  const group = limiterGroup((key) => redisLimiter({ send, key, ...RATE }));
  await times(keyCount, (index) => group.get(`${index}`).run(String));
  await group.idle();
  group.cancel();
  await redis.stop();
  return {
    "Commands for 100 tasks": 100 * commandCount / keyCount,
    "Uploads of the script": uploadCount,
  };
}

const spikeRows = {
  "60 at 40 a second": await measureSpike(60, RATE),
  "600 at 40 a second": await measureSpike(600, RATE),
  "6,000 at 40 a second": await measureSpike(6_000, RATE),
  "60 with 5 slots, tasks of 50 ms": await measureSpike(60, SLOTS, 50),
  "600 with 5 slots, tasks of 50 ms": await measureSpike(600, SLOTS, 50),
};
const keyRows = {
  "200 keys": await measureKeys(200),
  "5,000 keys": await measureKeys(5_000),
};

report({
  inManual: true,
  title:
    `A spike over Redis: limiters with one task each, ${ARRIVAL_INTERVAL_MS} ms apart, on one key`,
  unit: "Limiters",
  rows: spikeRows,
}, {
  title: "One task for each key of a group at once, through one `send`",
  unit: "Group",
  rows: keyRows,
});
