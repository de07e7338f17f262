// For workloads that run on Node, and are told which runtime to start.
import { execFileSync } from "node:child_process";
import process from "node:process";
import { mapValues, median } from "./measure.js";
import { path } from "./runtimes.js";

const [host, ...flags] = process.argv.slice(2);

/**
 * Runs `file` with each case's arguments, in turns. Gives a function from a key
 * of what it prints to that figure's median for each case.
 */
export function mediansOf(file, cases, rounds) {
  const runs = mapValues(cases, () => []);
  for (let round = 0; round < rounds; round++) {
    for (const [label, args] of Object.entries(cases)) {
      runs[label].push(
        JSON.parse(execFileSync(host, [...flags, path(file), ...args])),
      );
    }
  }
  return (key) => mapValues(runs, (all) => median(all.map((run) => run[key])));
}
