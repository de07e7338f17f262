// Runs every workload on every runtime, and rewrites the figures in the docs.
// Arguments narrow it to some workloads or runtimes, and then it only prints.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { cpus, totalmem, type } from "node:os";
import process from "node:process";
import { toSvg } from "./chart.js";
import { path, RUNTIMES } from "./runtimes.js";
import { bundleSizes } from "./sizes.js";
import { byColumns, toMarkdown } from "./tables.js";

/** What becomes of calls, which does not depend on the runtime. */
const OUTCOMES = ["quota", "model", "redis"];
const WORKLOADS = [
  ...OUTCOMES,
  "map",
  "retry",
  "until",
  "example",
  "network",
  "waiters",
  "limiter",
  "scripts",
  "scale",
];
const START_THEIR_OWN_HOST = ["waiters", "limiter", "scripts"];
const MARKER = "<!-- The benchmark writes everything below. -->";

const wanted = process.argv.slice(2);
const output = ([command, ...args]) =>
  execFileSync(command, args, { encoding: "utf8" });

function chosen(names) {
  const some = names.filter((name) => wanted.includes(name));
  return some.length > 0 ? some : names;
}

function measure(workload) {
  const file = path(`workloads/${workload}.js`);
  if (OUTCOMES.includes(workload)) {
    return JSON.parse(output([...RUNTIMES.Node, file])).map(byColumns).map(
      show,
    );
  }
  const tables = [];
  for (const runtime of chosen(Object.keys(RUNTIMES))) {
    const host = RUNTIMES[runtime];
    const words = START_THEIR_OWN_HOST.includes(workload)
      ? [...RUNTIMES.Node, file, ...host]
      : [...host, file];
    JSON.parse(output(words)).forEach(({ values, ...table }, index) => {
      (tables[index] ??= { ...table, columns: {} }).columns[runtime] = values;
    });
  }
  return tables.map(show);
}

function show(table) {
  console.log(`${toMarkdown(table)}\n`);
  return table;
}

function setting() {
  const runtimes = Object.entries(RUNTIMES).map(([name, [executable]]) =>
    `${name} ${output([executable, "--version"]).match(/[\d.]+/)}`
  );
  const { dependencies } = JSON.parse(
    readFileSync(path("package.json"), "utf8"),
  );
  const packages = Object.entries(dependencies).map((entry) => entry.join(" "));
  const machine = `${cpus().length} cores of ${cpus()[0].model}, ${
    Math.round(totalmem() / 2 ** 30)
  } GiB, ${type()}`;
  return `Measured on ${machine}, with ${runtimes.join(", ")}; ${
    packages.join(", ")
  }.`;
}

const tables = chosen(WORKLOADS).flatMap(measure);
tables.push(
  show({
    title: "Bundled, minified and gzipped",
    unit: "Import",
    columns: { bytes: await bundleSizes() },
  }),
);

if (wanted.length === 0) {
  const page = path("../docs/performance.md");
  const chart = path("../docs/performance.svg");
  const [prose] = readFileSync(page, "utf8").split(MARKER);
  writeFileSync(
    page,
    [prose + MARKER, setting(), ...tables.map(toMarkdown)].join("\n\n"),
  );
  writeFileSync(chart, toSvg(tables.filter(({ chart }) => chart)));
  output([RUNTIMES.Deno[0], "fmt", "--quiet", page, chart]);
}
