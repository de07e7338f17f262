// One long queue of tasks, in a process of its own.
import process from "node:process";
import pLimit from "p-limit";
import PQueue from "p-queue";
import { limiter } from "../../dist/mod.js";
import { check, liveHeap } from "../measure.js";

const LIMIT = 16;

const CONTENDERS = {
  "@bide/async"(signal) {
    const api = limiter({ limit: LIMIT });
    return signal ? (task) => api.run(task, { signal }) : api.run;
  },
  "with priorities"(signal) {
    const api = limiter({ limit: LIMIT });
    return (task) => api.run(task, { signal, priority: Math.random() });
  },
  "p-limit": () => pLimit(LIMIT),
  "p-queue"() {
    const queue = new PQueue({ concurrency: LIMIT });
    return (task) => queue.add(task);
  },
};

// deno-lint-ignore require-await
const work = async () => 1;

/** Heap is read while all wait; time covers queueing, and running or aborting. */
async function queueUp(name, count, aborts) {
  const controller = new AbortController();
  const run = CONTENDERS[name](aborts && controller.signal);
  let settled = 0;
  let finish;
  const finished = new Promise((resolve) => finish = resolve);
  const note = (outcome) => (settled += outcome) === count && finish();
  const heapBefore = liveHeap();
  const begun = performance.now();
  for (let i = 0; i < count; i++) run(work).then(note, note);
  const queued = performance.now();
  const heap = (liveHeap() - heapBefore) / count;
  const resumed = performance.now();
  if (aborts) controller.abort(1);
  await finished;
  check(settled === count, name);
  return {
    heap,
    time: 1e6 * (queued - begun + performance.now() - resumed) / count,
  };
}

const [name, count, aborts] = process.argv.slice(2);
await queueUp(name, 20_000, aborts);
console.log(JSON.stringify(await queueUp(name, Number(count), aborts)));
