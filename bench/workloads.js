import { execFileSync } from "node:child_process";
import process from "node:process";
import { DEFAULT_RUNTIMES, path, RUNTIMES } from "./runtimes.js";

/**
 * The files in workloads/, in the order of their tables.
 *
 * - `onlyOnNode`: the results do not depend on the runtime.
 * - `alsoOnNode20`: the oldest Node that we support differs much from the newest.
 * - `startsRuntime`: it runs on Node, and starts the runtime that it is given.
 * - `comparisonTurns`: how often `bench:compare` runs it on each build. The number
 *   is even, so that each build goes first equally often. Without it, the
 *   workload is not compared.
 */
export const WORKLOADS = {
  quota: { onlyOnNode: true },
  model: { onlyOnNode: true },
  simulation: { onlyOnNode: true },
  outage: { onlyOnNode: true },
  redis: { onlyOnNode: true, comparisonTurns: 2 },
  redis_spike: { onlyOnNode: true },
  map: { comparisonTurns: 6 },
  retry: { comparisonTurns: 8 },
  observe: {},
  breaker: {},
  until: { comparisonTurns: 8 },
  example: { comparisonTurns: 8 },
  fetch: {},
  fetch_leaks: { startsRuntime: true },
  network: { comparisonTurns: 4 },
  waiters: { startsRuntime: true, comparisonTurns: 2 },
  limiter: { startsRuntime: true, comparisonTurns: 4 },
  limiter_group: { startsRuntime: true },
  limiter_scaling: { startsRuntime: true, comparisonTurns: 2 },
  scripts: { startsRuntime: true, comparisonTurns: 2 },
  scripts_memory: { startsRuntime: true, comparisonTurns: 2 },
  import: { startsRuntime: true, alsoOnNode20: true, comparisonTurns: 10 },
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
  const { onlyOnNode, alsoOnNode20 } = WORKLOADS[workload];
  if (onlyOnNode) return ["Node"];
  return alsoOnNode20
    ? [...new Set(["Node20", ...selectedRuntimes])]
    : selectedRuntimes;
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
