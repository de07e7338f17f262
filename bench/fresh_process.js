// Helpers for workloads that run on Node and start the runtime under test, whose
// command they receive as their arguments.
import { execFileSync } from "node:child_process";
import process from "node:process";
import { IS_COMPARISON } from "./build_under_test.js";
import { mapValues, median } from "./measure.js";
import { path } from "./runtimes.js";

export const [RUNTIME, ...RUNTIME_FLAGS] = process.argv.slice(2);

/**
 * Runs a file of programs/ once per round for each case, with the case as JSON in
 * its argument. The program prints its figures as JSON. Returns a function from
 * a figure's name to its median for each case.
 */
export function measureInNewProcesses(program, cases, rounds) {
  const file = path(`programs/${program}`);
  const results = mapValues(cases, () => []);
  for (let round = 0; round < (IS_COMPARISON ? 1 : rounds); round++) {
    for (const [label, options] of Object.entries(cases)) {
      const args = [...RUNTIME_FLAGS, file, JSON.stringify(options)];
      results[label].push(JSON.parse(execFileSync(RUNTIME, args)));
    }
  }
  return (figure) =>
    mapValues(results, (runs) => median(runs.map((run) => run[figure])));
}
