// Implements `npm run bench:compare`: measures the working tree's build against
// the build of a git revision, and marks the rows that got worse.
//
//   npm run bench:compare -- <revision> [workloads] [runtimes] [--turns=N]
//
// A process loads only one build, so the builds share no heap and no compiled
// code. They take turns, and a row's ratio is the median of its ratios in each
// pair of turns, which cancels slow drift in the machine's speed.
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { median } from "./measure.js";
import { path } from "./runtimes.js";
import { BUNDLE_SIZES_TITLE, bundleSizes } from "./sizes.js";
import { formatNumber } from "./tables.js";
import {
  parseSelection,
  runtimesFor,
  runWorkload,
  WORKLOADS,
} from "./workloads.js";

const MAX_ROW_RATIO = 1.1;
const MAX_BUNDLE_RATIO = 1.05;
/** These took on new options and checks, so they may grow more against 6d2a56f. */
const BUNDLE_ALLOWANCES = {
  "6d2a56f": {
    "`retry`": 1.08,
    "`until`": 1.08,
    "`timeout`": 1.08,
    "`retryAfter`": 1.15,
    "all of `/redis`": 1.15,
  },
};
const PROJECT_DIR = path("..");

/** Returns both `dist` folders. Neither is in the project, so that both load alike. */
function prepareBuilds(revision, tempDir) {
  const [oldDir, newDir] = ["old", "new"].map((name) => join(tempDir, name));
  for (const dir of [oldDir, newDir]) {
    mkdirSync(dir);
    symlinkSync(join(PROJECT_DIR, "node_modules"), join(dir, "node_modules"));
  }
  const archive = join(tempDir, "revision.tar");
  execFileSync("git", ["archive", "-o", archive, revision], {
    cwd: PROJECT_DIR,
  });
  execFileSync("tar", ["-xf", archive], { cwd: oldDir });
  execFileSync("npm", ["run", "--silent", "build"], {
    cwd: oldDir,
    stdio: "inherit",
  });
  for (const name of ["dist", "package.json"]) {
    cpSync(join(PROJECT_DIR, name), join(newDir, name), { recursive: true });
  }
  return { old: join(oldDir, "dist"), new: join(newDir, "dist") };
}

/** Turns the tables of each turn, `{ old, new }`, into one result for each row. */
function compareRows(turns, maxRatioOf) {
  return turns[0].new.flatMap((table, index) => {
    const { values = {}, higherIsBetter, noise = 0 } = table;
    return Object.keys(values).map((row) => {
      const valuesOf = (build) =>
        turns.map((turn) => turn[build][index].values[row]);
      const [oldValues, newValues] = [valuesOf("old"), valuesOf("new")];
      const ratios = newValues.map((value, turn) => {
        if (value === oldValues[turn]) return 1;
        return higherIsBetter
          ? oldValues[turn] / value
          : value / oldValues[turn];
      });
      const [oldValue, newValue] = [median(oldValues), median(newValues)];
      const isOverLimit = median(ratios) > maxRatioOf(row) &&
        Math.abs(newValue - oldValue) > noise;
      return { table, row, oldValue, newValue, ratios, isOverLimit };
    });
  });
}

function compareWorkload(workload, runtime, distDirs, turnCount) {
  const turns = [];
  function addTurns() {
    for (let count = 0; count < turnCount; count++) {
      const order = turns.length % 2 === 0 ? ["old", "new"] : ["new", "old"];
      turns.push(Object.fromEntries(order.map((build) => [
        build,
        runWorkload(workload, runtime, { BIDE_BENCH_DIST: distDirs[build] }),
      ])));
    }
    return compareRows(turns, () => MAX_ROW_RATIO);
  }
  const results = addTurns();
  // Noise can put a row over the limit, so twice as many turns must confirm it.
  return results.some(({ isOverLimit }) => isOverLimit) ? addTurns() : results;
}

async function compareBundleSizes(distDirs, revision) {
  const oldModule = await import(pathToFileURL(join(distDirs.old, "mod.js")));
  const tablesOf = async (distDir) => [{
    title: BUNDLE_SIZES_TITLE,
    unit: "bytes",
    values: await bundleSizes(distDir, Object.keys(oldModule)),
  }];
  const turn = {
    old: await tablesOf(distDirs.old),
    new: await tablesOf(distDirs.new),
  };
  const allowances = BUNDLE_ALLOWANCES[revision.slice(0, 7)];
  return compareRows([turn], (row) => allowances?.[row] ?? MAX_BUNDLE_RATIO);
}

function formatResult({ table, row, oldValue, newValue, ratios, isOverLimit }) {
  const range = [Math.min(...ratios), Math.max(...ratios)]
    .map((ratio) => ratio.toFixed(2)).join(" to ");
  const change = [oldValue, newValue]
    .map((value) => formatNumber(value, table.decimals)).join(" → ");
  return [
    isOverLimit ? "OVER" : "    ",
    median(ratios).toFixed(3),
    ratios.length > 1 ? `(${range})` : "",
    `${row}: ${change}`,
  ].join(" ");
}

function printResults(results, context) {
  for (const [index, result] of results.entries()) {
    const { table } = result;
    if (table !== results[index - 1]?.table) {
      console.log(`\n${table.title} (${table.unit}) [${context}]`);
    }
    console.log(formatResult(result));
  }
}

const { values: flags, positionals: [revision, ...args] } = parseArgs({
  options: { turns: { type: "string" } },
  allowPositionals: true,
});
if (revision === undefined) throw new Error("Expected a git revision");
if (flags.turns !== undefined && !/^[1-9]\d*$/.test(flags.turns)) {
  throw new Error(`Expected a positive integer: received ${flags.turns}`);
}
const selection = parseSelection(
  args,
  Object.keys(WORKLOADS).filter((name) => WORKLOADS[name].comparisonTurns),
);

const tempDir = mkdtempSync(join(tmpdir(), "bide-compare-"));
try {
  const distDirs = prepareBuilds(revision, tempDir);
  console.log(
    `Each row shows the working tree's cost ÷ that of ${revision}, and its range.`,
  );
  const resultsByContext = new Map();
  const record = (context, results) => {
    printResults(results, context);
    resultsByContext.set(context, results);
  };
  if (selection.includesSizes) {
    record("sizes", await compareBundleSizes(distDirs, revision));
  }
  for (const workload of selection.workloads) {
    const turnCount = Number(
      flags.turns ?? WORKLOADS[workload].comparisonTurns,
    );
    for (const runtime of runtimesFor(workload, selection.runtimes)) {
      const results = compareWorkload(workload, runtime, distDirs, turnCount);
      record(`${workload} ${runtime}`, results);
    }
  }

  const allResults = [...resultsByContext.values()].flat();
  const overCount = allResults.filter(({ isOverLimit }) => isOverLimit).length;
  console.log(
    `\n${overCount} of ${allResults.length} rows are over the limit.`,
  );
  for (const [context, results] of resultsByContext) {
    printResults(results.filter(({ isOverLimit }) => isOverLimit), context);
  }
} finally {
  rmSync(tempDir, { recursive: true });
}
