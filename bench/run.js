// Implements `npm run bench`: runs every workload on every runtime, prints all
// the tables, and rewrites the main ones in docs/performance.md.
//
//   npm run bench -- [workloads] [runtimes]
//
// runs only those, and prints the tables without writing them.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { cpus, totalmem, type } from "node:os";
import process from "node:process";
import { toSvg } from "./chart.js";
import { DEFAULT_RUNTIMES, path, RUNTIMES } from "./runtimes.js";
import {
  BUNDLE_SIZES_TITLE,
  bundleSize,
  bundleSizes,
  CLIENT_IMPORTS,
} from "./sizes.js";
import { rowsToColumns, toMarkdown } from "./tables.js";
import {
  parseSelection,
  runtimesFor,
  runWorkload,
  WORKLOADS,
} from "./workloads.js";

const GENERATED_MARKER = "<!-- The benchmark writes everything below. -->";

/** Returns a workload's tables. Those with `values` get a column for each runtime. */
function measureWorkload(workload, runtimes) {
  const tables = [];
  for (const runtime of runtimesFor(workload, runtimes)) {
    runWorkload(workload, runtime).forEach(({ values, ...table }, index) => {
      if (table.rows) {
        tables[index] = rowsToColumns(table);
      } else {
        tables[index] ??= { ...table, columns: {} };
        tables[index].columns[runtime] = values;
      }
    });
  }
  return tables;
}

function describeEnvironment() {
  const runtimes = DEFAULT_RUNTIMES.map((name) => {
    const output = execFileSync(RUNTIMES[name][0], ["--version"]);
    return `${name} ${String(output).match(/[\d.]+/)}`;
  });
  const { dependencies } = JSON.parse(readFileSync(path("package.json")));
  const packages = Object.entries(dependencies)
    .filter(([name]) => name !== "node-24")
    .map((entry) => entry.join(" "));
  const gibibytes = Math.round(totalmem() / 2 ** 30);
  const processor = `${cpus().length} cores of ${cpus()[0].model}`;
  const software = `${runtimes.join(", ")}; ${packages.join(", ")}`;
  return `Measured on ${processor}, ${gibibytes} GiB, ${type()}, with ${software}.`;
}

function writeDocs(tables) {
  const page = path("../docs/performance.md");
  const chart = path("../docs/performance.svg");
  const [prose] = readFileSync(page, "utf8").split(GENERATED_MARKER);
  const sections = [
    prose + GENERATED_MARKER,
    describeEnvironment(),
    ...tables.filter((table) => table.inManual || table.chart).map(toMarkdown),
  ];
  writeFileSync(page, sections.join("\n\n"));
  writeFileSync(chart, toSvg(tables.filter((table) => table.chart)));
  execFileSync(RUNTIMES.Deno[0], ["fmt", "--quiet", page, chart]);
}

const args = process.argv.slice(2);
const selection = parseSelection(args, Object.keys(WORKLOADS));
const allTables = [];

function addTable(table) {
  console.log(`${toMarkdown(table)}\n`);
  allTables.push(table);
}

for (const workload of selection.workloads) {
  measureWorkload(workload, selection.runtimes).forEach(addTable);
}
if (selection.includesSizes) {
  addTable({
    inManual: true,
    title: BUNDLE_SIZES_TITLE,
    unit: "Import",
    columns: {
      Bytes: {
        ...await bundleSizes(path("../dist")),
        "p-retry": await bundleSize(
          'export { default } from "p-retry";',
          path("."),
        ),
        "`retryingFetch`, `limiter` and `circuitBreaker`": await bundleSize(
          CLIENT_IMPORTS.ours,
          path("../dist"),
        ),
        "ky, p-queue and cockatiel's breaker": await bundleSize(
          CLIENT_IMPORTS.peers,
          path("."),
        ),
      },
    },
    ratios: false,
  });
}
if (args.length === 0) writeDocs(allTables);
