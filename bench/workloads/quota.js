// Sends a batch of requests through each limiter to a server with a strict quota.
import { setTimeout as sleep } from "node:timers/promises";
import Bottleneck from "bottleneck";
import PQueue from "p-queue";
import pThrottle from "p-throttle";
import { importBuild, OUR_NAME } from "../build_under_test.js";
import { JITTER, serve } from "../jittery_server.js";
import { withSmallestSafeMargin } from "../margin.js";
import { report } from "../measure.js";
import { StrictWindow } from "../strict_window.js";

const { limiter } = await importBuild("mod.js");

const QUOTA = 20;
const WINDOW_MS = 1_000;
const REQUEST_COUNT = 160;
const MARGINS_MS = [0, 10, 20, 30, 50, 75, 100, 200];

/** Each takes the length of its window, and returns the function that runs a task. */
const CONTENDERS = {
  [`${OUR_NAME}, \`from: "end"\``]: (per) =>
    limiter({ rate: { count: QUOTA, per, from: "end" } }).run,
  [`${OUR_NAME}, \`from: "start"\``]: (per) =>
    limiter({ rate: { count: QUOTA, per, from: "start" } }).run,
  "p-queue, `strict`"(interval) {
    const queue = new PQueue({ intervalCap: QUOTA, interval, strict: true });
    return (task) => queue.add(task);
  },
  "bottleneck, `minTime`"(windowMs) {
    const bottleneck = new Bottleneck({ minTime: windowMs / QUOTA });
    return (task) => bottleneck.schedule(task);
  },
  "p-throttle, `strict`": (interval) =>
    pThrottle({ limit: QUOTA, interval, strict: true })((task) => task()),
};

async function sendBatch(run) {
  const quota = new StrictWindow(QUOTA, WINDOW_MS);
  const server = await serve(({ url }, response) => {
    if (url === "/warm-up") return response.end();
    if (quota.fits(1)) quota.take(1);
    else response.statusCode = 429;
    response.end();
  });
  const isAccepted = async (path) =>
    (await fetch(server.url + path, { method: "HEAD" })).ok;
  // A cold start would delay the first requests, and so inflate the margin.
  await Promise.all(Array(QUOTA).fill("/warm-up").map(isAccepted));
  const outcomes = await Promise.all(
    Array.from({ length: REQUEST_COUNT }, () => run(() => isAccepted("/"))),
  );
  server.close();
  return {
    "429s": outcomes.filter((accepted) => !accepted).length,
    "% of the quota": quota.percentUsed,
  };
}

// The contenders are mostly idle, so they run concurrently. Their starts are
// staggered, so that the bursts of one rarely delay those of another.
const rows = await Promise.all(
  Object.entries(CONTENDERS).map(async ([name, create], index, all) => {
    await sleep(index * WINDOW_MS / all.length);
    const row = await withSmallestSafeMargin(
      MARGINS_MS,
      (marginMs) => sendBatch(create(WINDOW_MS + marginMs)),
    );
    return [name, row];
  }),
);

report({
  inManual: true,
  title:
    `${REQUEST_COUNT} quick requests, a quota of ${QUOTA} a second, up to ${JITTER} ms of jitter`,
  rows: Object.fromEntries(rows),
});
