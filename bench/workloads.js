import { execFileSync } from "node:child_process";
import process from "node:process";
import { DEFAULT_RUNTIMES, path, RUNTIMES } from "./runtimes.js";

/**
 * The files in workloads/, in the order of their tables.
 *
 * - `onlyOnNode`: the results do not depend on the runtime.
 * - `startsRuntime`: it runs on Node, and starts the runtime that it is given.
 * - `comparisonTurns`: how often `bench:compare` runs it on each build. The number
 *   is even, so that each build goes first equally often. Without it, the
 *   workload is not compared.
 */
export const WORKLOADS = {
  quota: { onlyOnNode: true },
  model: { onlyOnNode: true },
  simulation: { onlyOnNode: true },
  redis: { onlyOnNode: true, comparisonTurns: 2 },
  map: { comparisonTurns: 6 },
  retry: { comparisonTurns: 8 },
  until: { comparisonTurns: 8 },
  example: { comparisonTurns: 8 },
  network: { comparisonTurns: 4 },
  waiters: { startsRuntime: true, comparisonTurns: 2 },
  limiter: { startsRuntime: true, comparisonTurns: 4 },
  limiter_group: { startsRuntime: true },
  limiter_scaling: { startsRuntime: true, comparisonTurns: 2 },
  scripts: { startsRuntime: true, comparisonTurns: 2 },
  scripts_memory: { startsRuntime: true, comparisonTurns: 2 },
  scale: { comparisonTurns: 4 },
};

/**
 * Splits command-line arguments into workloads and runtimes. If they name none of
 * one kind, its defaults apply. "sizes" selects the bundle sizes.
 */
export function parseSelection(args, availableWorkloads) {
  const allWorkloads = [...availableWorkloads, "sizes"];
  const allRuntimes = Object.keys(RUNTIMES);
  const known = [...allWorkloads, ...allRuntimes];
  const unknown = args.find((arg) => !known.includes(arg));
  if (unknown !== undefined) {
    throw new Error(`Expected one of ${known.join(", ")}: received ${unknown}`);
  }
  function select(names, defaults) {
    const named = names.filter((name) => args.includes(name));
    return named.length > 0 ? named : defaults;
  }
  const workloads = select(allWorkloads, allWorkloads);
  return {
    workloads: workloads.filter((name) => name !== "sizes"),
    includesSizes: workloads.includes("sizes"),
    runtimes: select(allRuntimes, DEFAULT_RUNTIMES),
  };
}

export function runtimesFor(workload, selectedRuntimes) {
  return WORKLOADS[workload].onlyOnNode ? ["Node"] : selectedRuntimes;
}

/** Runs a workload in a new process, and returns the tables that it reports. */
export function runWorkload(workload, runtime, env = {}) {
  const file = path(`workloads/${workload}.js`);
  const [command, ...args] = WORKLOADS[workload].startsRuntime
    ? [...RUNTIMES.Node, file, ...RUNTIMES[runtime]]
    : [...RUNTIMES[runtime], file];
  return JSON.parse(
    execFileSync(command, args, { env: { ...process.env, ...env } }),
  );
}
