// redisLimiter, on real servers. Each group of processes has its own Redis and is
// mostly idle, so the groups are measured concurrently.
import {
  importBuild,
  IS_COMPARISON,
  OUR_NAME,
  peers,
} from "../build_under_test.js";
import { JITTER, serve } from "../jittery_server.js";
import { withSmallestSafeMargin } from "../margin.js";
import { mapValues, median, report } from "../measure.js";
import { startProcessGroup } from "../redis_process_group.js";
import { StrictWindow } from "../strict_window.js";

const { map, sleep, times } = await importBuild("mod.js");
const { redisLimiter } = await importBuild("redis.js");

const GROUP_SIZES = [1, 3, 10];
const QUOTA = 40;
const WINDOW_MS = 1_000;
const REQUEST_COUNT = 480;
const SHARED_LIMIT = 2;
const LIMIT_CASES = [
  { taskMs: 10, durationMs: 2_000 },
  { taskMs: 200, durationMs: 3_000 },
  { taskMs: 1_000, durationMs: 10_000 },
];

const PEER_MARGINS_MS = [0, 20, 50, 100, 200];

/** The margins to try for each contender. */
const MARGINS_MS = {
  [OUR_NAME]: [0],
  ...peers({
    bottleneck: PEER_MARGINS_MS,
    "rate-limiter-flexible": PEER_MARGINS_MS,
  }),
};

/** Compiling `fetch` in one group would otherwise delay the requests of another. */
async function warmUp(groups) {
  const { url, close } = await serve((_, response) => response.end());
  await map(
    groups,
    (group) => group.runInAll("openConnections", { url, count: QUOTA }),
  );
  close();
}

/** Each group starts at its own point of a second, so that their bursts rarely meet. */
function waitForStaggeredStart(group) {
  const offsetMs = WINDOW_MS * GROUP_SIZES.indexOf(group.size) /
    GROUP_SIZES.length;
  return sleep(WINDOW_MS - (Date.now() - offsetMs) % WINDOW_MS);
}

async function shareQuota(group, contender, marginMs) {
  const quota = new StrictWindow(QUOTA, WINDOW_MS);
  let rejectedCount = 0;
  const { url, close } = await serve((request, response) => {
    if (request.url === "/warm-up") return response.end();
    if (quota.fits(1)) {
      quota.take(1);
    } else {
      rejectedCount++;
      response.statusCode = 429;
    }
    response.end();
  });
  await group.runInAll("createRateLimiter", {
    contender,
    key: `${contender}:${marginMs}`,
    count: QUOTA,
    per: WINDOW_MS + marginMs,
  });
  await group.runInAll("openConnections", {
    url,
    count: Math.ceil(QUOTA / group.size),
  });
  await waitForStaggeredStart(group);
  const requestCount = REQUEST_COUNT / group.size;
  const scripts = await group.measureScripts(() =>
    group.runInAll("sendRequests", { url, requestCount })
  );
  close();
  return {
    "429s": rejectedCount,
    "% of the quota": quota.percentUsed,
    "Scripts for 100 tasks": 100 * scripts.count / REQUEST_COUNT,
  };
}

/** Returns the differences between values that are `distance` apart in the list. */
function gapsIn(values, distance) {
  return values.slice(distance).map((value, index) => value - values[index]);
}

async function shareLimit(group, { taskMs, durationMs }) {
  const beganAt = Date.now();
  const endsAt = beganAt + durationMs;
  const startsByProcess = await group.runInAll("saturateLimit", {
    key: `limit:${taskMs}`,
    limit: SHARED_LIMIT,
    taskMs,
    endsAt,
  });
  // Tasks are equally long, so each takes the slot of the one SHARED_LIMIT before it.
  const starts = startsByProcess.flat().sort((a, b) => a - b);
  const cyclesMs = gapsIn(starts, SHARED_LIMIT);
  const meanCycleMs = cyclesMs.reduce((sum, ms) => sum + ms) / cyclesMs.length;
  const waitsMs = startsByProcess.flatMap((ownStarts) =>
    gapsIn([beganAt, ...ownStarts, endsAt], 1)
  );
  return {
    percentOfIdeal: 100 * taskMs / meanCycleMs,
    longestWaitMs: Math.max(...waitsMs),
  };
}

async function countCommandsOfLongWait({ send }) {
  const options = { key: "long wait", limit: 1 };
  const holder = redisLimiter({ ...options, send });
  let commandCount = 0;
  const waiter = redisLimiter({
    ...options,
    send(words) {
      commandCount++;
      return send(words);
    },
  });
  let waitingTask;
  await holder.run(() => {
    waitingTask = waiter.run(() => commandCount);
    return sleep(5_000);
  });
  return await waitingTask;
}

async function measureWaitOfExpensiveTask({ send }) {
  const options = { send, key: "costs", rate: { cost: QUOTA, per: WINDOW_MS } };
  const limiters = Array.from({ length: 4 }, () => redisLimiter(options));
  const [expensive, ...cheap] = limiters;
  const stream = setInterval(() => {
    for (const api of cheap) api.run(String).catch(String);
  }, 50);
  const waitsMs = await times(5, async () => {
    await sleep(1.7 * WINDOW_MS);
    const submittedAt = performance.now();
    return expensive.run(() => performance.now() - submittedAt, {
      cost: QUOTA,
    });
  }, { limit: 1 });
  clearInterval(stream);
  for (const api of limiters) api.cancel();
  await map(limiters, (api) => api.idle());
  return median(waitsMs);
}

async function measureAdmissionsPerSecond({ send }, latencyMs) {
  const taskCount = 10_000;
  const api = redisLimiter({
    send: latencyMs === 0
      ? send
      : (words) => sleep(latencyMs).then(() => send(words)),
    key: `admissions:${latencyMs}`,
    rate: { count: 1e6, per: WINDOW_MS },
  });
  const startedAt = performance.now();
  await times(taskCount, () => api.run(String));
  const elapsedMs = performance.now() - startedAt;
  await api.idle();
  return 1_000 * taskCount / elapsedMs;
}

/** A task that needs the whole of a full window makes the script do the most work. */
async function measureDenialMicroseconds({ send, measureScripts }, startCount) {
  const denialCount = 1_000;
  const api = redisLimiter({
    send,
    key: `denials:${startCount}`,
    rate: { cost: startCount, per: 600_000 },
    maxPending: 0,
  });
  await times(startCount, () => api.run(String), { limit: 1_000 });
  await api.idle();
  const submit = () => api.run(String, { cost: startCount }).catch(String);
  const scripts = await measureScripts(() =>
    times(denialCount, submit, { limit: 1 })
  );
  await api.idle();
  return scripts.microseconds / denialCount;
}

const groups = await map(GROUP_SIZES, startProcessGroup, { limit: 1 });

/** Adds a row to `rows` for each group. */
async function measureGroups(rows, label, measure) {
  const results = await map(groups, measure);
  for (const [index, group] of groups.entries()) {
    rows[`${label}, ${group.name}`] = results[index];
  }
}

await warmUp(groups);
const quotaRows = {};
for (const [contender, marginsMs] of Object.entries(MARGINS_MS)) {
  await measureGroups(
    quotaRows,
    contender,
    (group) =>
      withSmallestSafeMargin(
        marginsMs,
        (marginMs) => shareQuota(group, contender, marginMs),
      ),
  );
}

// Limiters in this process get a Redis of their own, so that they slow no group.
const ownRedis = await startProcessGroup(0);
const limitRows = {};
const [longWaitCommandCount, expensiveTaskWaitMs] = await Promise.all([
  countCommandsOfLongWait(ownRedis),
  measureWaitOfExpensiveTask(ownRedis),
  map(
    LIMIT_CASES,
    (limitCase) =>
      measureGroups(
        limitRows,
        `Tasks of ${limitCase.taskMs} ms`,
        (group) => shareLimit(group, limitCase),
      ),
    { limit: 1 },
  ),
]);

// These keep a processor busy, so nothing else runs beside them.
const admissionRates = {
  "On loopback": await measureAdmissionsPerSecond(ownRedis, 0),
  "With Redis 10 ms away": await measureAdmissionsPerSecond(ownRedis, 10),
};
const denialTimes = {
  "1,000 starts in the window": await measureDenialMicroseconds(
    ownRedis,
    1e3,
  ),
  "20,000 starts in the window": await measureDenialMicroseconds(
    ownRedis,
    2e4,
  ),
};
await map([...groups, ownRedis], (group) => group.stop());

const quotaTitle =
  `${REQUEST_COUNT} quick requests over Redis, a quota of ${QUOTA} a second, up to ${JITTER} ms of jitter`;
const limitTitle = `A concurrency limit of ${SHARED_LIMIT}, shared over Redis`;

/** A comparison needs one figure in each row, so each column becomes a table. */
const quotaColumn = (column, options) => ({
  title: quotaTitle,
  unit: column,
  values: mapValues(quotaRows, (row) => row[column]),
  ...options,
});
const quotaTables = IS_COMPARISON
  ? [
    quotaColumn("429s"),
    quotaColumn("% of the quota", { higherIsBetter: true, decimals: 1 }),
    quotaColumn("Scripts for 100 tasks"),
  ]
  : [{ title: quotaTitle, rows: quotaRows, inManual: true }];

report(...quotaTables, {
  inManual: true,
  title: `${limitTitle}: throughput`,
  unit: "% of the most that the limit allows",
  values: mapValues(limitRows, (row) => row.percentOfIdeal),
  higherIsBetter: true,
  ratios: false,
}, {
  title: `${limitTitle}: the longest that any process went without a start`,
  unit: "ms",
  values: mapValues(limitRows, (row) => row.longestWaitMs),
  noise: 100,
  ratios: false,
}, {
  title: "`redisLimiter`: one task that has to wait",
  unit: "Figure",
  values: {
    "Commands while it waits 5 s for a slot": longWaitCommandCount,
    "ms that an expensive task waits for a second's quota, among cheap ones":
      expensiveTaskWaitMs,
  },
  ratios: false,
}, {
  title: "`redisLimiter`: 10,000 no-ops under a rate limit",
  unit: "Admissions a second",
  values: admissionRates,
  higherIsBetter: true,
  ratios: false,
}, {
  title: "`redisLimiter`: Redis's time to deny one task",
  unit: "µs",
  values: denialTimes,
  ratios: false,
});
