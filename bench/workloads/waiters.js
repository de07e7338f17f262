// Starts a process for each crowd, so it runs on Node and is told the runtime.
import { execFileSync } from "node:child_process";
import process from "node:process";
import { mapValues, median, report } from "../measure.js";
import { path } from "../runtimes.js";

const [host, ...flags] = process.argv.slice(2);

function tables(title, cases, rounds, chart) {
  const runs = mapValues(cases, () => []);
  for (let round = 0; round < rounds; round++) {
    for (const [label, args] of Object.entries(cases)) {
      runs[label].push(
        JSON.parse(execFileSync(host, [...flags, path("crowd.js"), ...args])),
      );
    }
  }
  const medians = (key) =>
    mapValues(runs, (all) => median(all.map((run) => run[key])));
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
