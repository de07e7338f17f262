// Measures one long queue of tasks, and prints the heap and the time for each task.
import process from "node:process";
import pLimit from "p-limit";
import PQueue from "p-queue";
import { importBuild, OUR_NAME } from "../build_under_test.js";
import { assertCorrect, liveHeapBytes } from "../measure.js";

const LIMIT = 16;

const { contender, count, ending = "run", host, warmUpCount = 20_000 } = JSON
  .parse(process.argv[2]);

// The library recognises Cloudflare Workers by this global.
if (host === "workers") globalThis.WebSocketPair = class {};
const { limiter } = await importBuild("mod.js");

/** Each returns the function that submits one task. */
const CONTENDERS = {
  [OUR_NAME](signal) {
    const api = limiter({ limit: LIMIT });
    return signal ? (task) => api.run(task, { signal }) : api.run;
  },
  "random priorities"(signal) {
    const api = limiter({ limit: LIMIT });
    return (task) => api.run(task, { signal, priority: Math.random() });
  },
  "update in every task"() {
    const api = limiter({ limit: 8 });
    return (task) =>
      api.run(() => {
        api.update({ limit: 8 });
        return task();
      });
  },
  "high rate limit": () => limiter({ rate: { count: 1e6, per: 1_000 } }).run,
  "p-limit": () => pLimit(LIMIT),
  "p-queue"() {
    const queue = new PQueue({ concurrency: LIMIT });
    return (task) => queue.add(task);
  },
};

// deno-lint-ignore require-await
const work = async () => 1;

/** The heap is read while all tasks are queued. The time excludes that reading. */
async function measureQueue(taskCount) {
  const controller = ending === "abort" ? new AbortController() : undefined;
  const submit = CONTENDERS[contender](controller?.signal);
  let settledCount = 0;
  let onAllSettled;
  const allSettled = new Promise((resolve) => onAllSettled = resolve);
  // A task's result and the abort's reason are both 1.
  function onSettled(outcome) {
    settledCount += outcome;
    if (settledCount === taskCount) onAllSettled();
  }

  const heapBefore = liveHeapBytes();
  const startedAt = performance.now();
  for (let i = 0; i < taskCount; i++) submit(work).then(onSettled, onSettled);
  const queueingMs = performance.now() - startedAt;
  const heap = (liveHeapBytes() - heapBefore) / taskCount;
  const resumedAt = performance.now();
  controller?.abort(1);
  await allSettled;
  const totalMs = queueingMs + performance.now() - resumedAt;
  assertCorrect(settledCount === taskCount, contender);
  return { heap, time: 1e6 * totalMs / taskCount };
}

await measureQueue(warmUpCount);
console.log(JSON.stringify(await measureQueue(count)));
