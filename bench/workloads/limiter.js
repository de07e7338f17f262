import { OUR_NAME, peers } from "../build_under_test.js";
import { measureInNewProcesses } from "../fresh_process.js";
import { report } from "../measure.js";

const count = 100_000;

const queue = measureInNewProcesses("limiter_queue.js", {
  [OUR_NAME]: { contender: OUR_NAME, count },
  ...peers({
    "p-limit": { contender: "p-limit", count },
    "p-queue": { contender: "p-queue", count },
  }),
}, 7);

const retained = measureInNewProcesses("limiter_heap.js", {
  "500,000 starts in a window of an hour": { action: "run", count: 500_000 },
  "500 starts, each in an async context of 80 kB": {
    action: "runInLargeContext",
    count: 500,
  },
  "5,000 calls of `pause(60_000)`": { action: "pause", count: 5_000 },
  "50,000 calls of `pause(60_000)`": { action: "pause", count: 50_000 },
}, 1);

const title = "`limiter`: 100,000 async no-ops queued at once, limit 16";

report(
  {
    title: `${title}: time`,
    unit: "ns per task",
    values: queue("time"),
    chart: true,
  },
  {
    title: `${title}: heap`,
    unit: "B per queued task",
    values: queue("heap"),
  },
  {
    title: "`limiter`: retained heap",
    unit: "kB",
    values: retained("heap"),
    ratios: false,
    noise: 200,
  },
);
