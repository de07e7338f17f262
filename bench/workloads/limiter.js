import { mediansOf } from "../fresh_process.js";
import { report } from "../measure.js";

const OURS = "@bide/async";

const peers = mediansOf(
  "programs/limiter_queue.js",
  Object.fromEntries(
    [OURS, "p-limit", "p-queue"].map((name) => [name, [name, 1e5]]),
  ),
  7,
);

const scale = mediansOf("programs/limiter_queue.js", {
  "100,000, run": [OURS, 1e5],
  "1 million, run": [OURS, 1e6],
  "100,000, aborted": [OURS, 1e5, "aborts"],
  "1 million, aborted": [OURS, 1e6, "aborts"],
}, 3);

const ranked = mediansOf("programs/limiter_queue.js", {
  "10,000, run": ["with priorities", 1e4],
  "100,000, run": ["with priorities", 1e5],
  "10,000, aborted": ["with priorities", 1e4, "aborts"],
  "100,000, aborted": ["with priorities", 1e5, "aborts"],
}, 3);

const crowded = mediansOf("programs/limiter_heap.js", {
  "500,000 starts in an hour's window": ["starts"],
  "500 starts, each in an async context of 80 kB": ["contexts"],
}, 1);

const title = "`limiter`: 100,000 async no-ops queued at once, limit 16";

report(
  {
    title: `${title}: time`,
    unit: "ns a task",
    values: peers("time"),
    chart: true,
  },
  {
    title: "The same: heap",
    unit: "B a waiting task",
    values: peers("heap"),
    chart: true,
  },
  {
    title: "`limiter`: longer queues",
    unit: "ns a task",
    values: scale("time"),
  },
  {
    title: "`limiter`: every task with a priority of its own",
    unit: "ns a task",
    values: ranked("time"),
  },
  {
    title: "`limiter`: the heap that a window keeps",
    unit: "kB",
    values: crowded("heap"),
    ratios: false,
  },
);
