// Starts a process for each crowd, so it runs on Node and is told the runtime.
import { mediansOf } from "../fresh_process.js";
import { report } from "../measure.js";

function tables(title, cases, rounds, chart) {
  const medians = mediansOf("programs/concurrent_polling.js", cases, rounds);
  return [
    {
      title: `${title}: heap`,
      unit: "B a waiter",
      values: medians("heap"),
      chart,
    },
    {
      title: `${title}: CPU`,
      unit: "ns a poll",
      values: medians("cpu"),
      chart,
    },
  ];
}

const contenders = [
  "@bide/async",
  "hand-written",
  "until-promise",
  "p-wait-for",
];

report(
  ...tables(
    "50,000 concurrent `until`, 10 polls each",
    Object.fromEntries(contenders.map((name) => [name, [name, 50_000]])),
    5,
    true,
  ),
  ...tables("Waiters on one shared signal", {
    "@bide/async, 5,000": ["@bide/async", 5_000, "shared"],
    "@bide/async, 50,000": ["@bide/async", 50_000, "shared"],
    "p-wait-for, 5,000": ["p-wait-for", 5_000, "shared"],
  }, 3),
);
