import { measureInNewProcesses } from "../fresh_process.js";
import { report } from "../measure.js";

const heap = measureInNewProcesses("group_heap.js", { keys: {} }, 1);

report({
  title: "`limiterGroup`: heap for 200,000 keys, each used once",
  unit: "kB",
  values: {
    "With every key in use": heap("busy").keys,
    "After they have gone idle": heap("idle").keys,
  },
  ratios: false,
});
