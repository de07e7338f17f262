// Each case runs at two sizes. If the cost is linear, the time per task is level.
import { OUR_NAME } from "../build_under_test.js";
import { measureInNewProcesses } from "../fresh_process.js";
import { report } from "../measure.js";
import { formatNumber } from "../tables.js";

function timePerTask(title, counts, variants) {
  const cases = {};
  for (const [variant, options] of Object.entries(variants)) {
    for (const count of counts) {
      cases[`${formatNumber(count)} ${variant}`] = { count, ...options };
    }
  }
  const values = measureInNewProcesses("limiter_queue.js", cases, 3)("time");
  return { title: `\`limiter\`: ${title}`, unit: "ns per task", values };
}

const runAndAborted = (contender) => ({
  "tasks run": { contender },
  "tasks aborted": { contender, ending: "abort" },
});

report(
  timePerTask("queue length", [10_000, 100_000], runAndAborted(OUR_NAME)),
  timePerTask(
    "every task has a different priority",
    [10_000, 100_000],
    runAndAborted("random priorities"),
  ),
  timePerTask("every queued task calls `update`", [2_000, 8_000], {
    tasks: { contender: "update in every task", warmUpCount: 2_000 },
  }),
  timePerTask(
    "a burst under a high rate limit, on a simulated Workers host",
    [500, 2_000],
    {
      tasks: {
        contender: "high rate limit",
        host: "workers",
        warmUpCount: 1_000,
      },
    },
  ),
);
