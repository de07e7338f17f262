// Checks the layout of the source: folder sizes and the direction of imports.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { assert, assertEquals } from "@std/assert";

const BASE = ["runtime", "timers", "core", "validation"];

/** For each folder of `internal/`, the others that it may import. */
const MAY_IMPORT = {
  runtime: [],
  timers: ["runtime"],
  core: ["runtime", "timers"],
  validation: ["runtime", "core"],
  http: BASE,
  attempts: BASE,
  breaker: BASE,
  events: BASE,
  fetch: [...BASE, "attempts", "http"],
  pool: BASE,
  limiter: BASE,
  limiter_group: [...BASE, "limiter"],
  redis_script: [],
  redis: [...BASE, "limiter", "redis_script"],
  callback: [...BASE, "pool"],
  defer: BASE,
  os: [...BASE, "attempts"],
  scripts: [...BASE, "attempts", "os"],
  cli: [...BASE, "os", "scripts"],
};

/** Public modules that the engines may use, as they import only the base folders. */
const LEAF_MODULES = [
  "backoff.ts",
  "circuit_open_error.ts",
  "script_error.ts",
  "timeout_error.ts",
  "until_error.ts",
];

const sourcesIn = (folder) =>
  readdirSync(folder).filter((name) => name.endsWith(".ts")).map((name) =>
    posix.join(folder, name)
  );

const importsOf = (file) =>
  Array.from(
    readFileSync(file, "utf8").matchAll(
      /(?:from |import |import\()"(\.[^"]+)"/g,
    ),
    ([, path]) => posix.join(posix.dirname(file), path),
  );

const folderOf = (file) => file.match(/^internal\/(\w+)\//)?.[1];

Deno.test("each folder of internal/ imports only what the table allows", () => {
  assertEquals(readdirSync("internal").sort(), Object.keys(MAY_IMPORT).sort());
  for (const [folder, others] of Object.entries(MAY_IMPORT)) {
    const mayUse = (publicModule) =>
      folder === "scripts" ||
      (!BASE.includes(folder) && LEAF_MODULES.includes(publicModule));
    for (const file of sourcesIn(`internal/${folder}`)) {
      for (const target of importsOf(file)) {
        const targetFolder = folderOf(target);
        assert(
          targetFolder
            ? [folder, ...others].includes(targetFolder)
            : mayUse(target),
          `${file} imports ${target}`,
        );
      }
    }
  }
});

/** Returns the nodes of one cycle in a map from nodes to their successors, or none. */
function findCycle(graph) {
  const acyclic = new Set();
  function visit(node, path) {
    if (path.includes(node)) return [...path.slice(path.indexOf(node)), node];
    if (acyclic.has(node)) return [];
    for (const next of graph.get(node) ?? []) {
      const cycle = visit(next, [...path, node]);
      if (cycle.length > 0) return cycle;
    }
    acyclic.add(node);
    return [];
  }
  const cycles = Array.from(graph.keys(), (node) => visit(node, []));
  return cycles.find((cycle) => cycle.length > 0) ?? [];
}

Deno.test("no folder of internal/ has more than 16 files, or a folder of its own", () => {
  for (const folder of Object.keys(MAY_IMPORT)) {
    const names = readdirSync(`internal/${folder}`);
    assert(names.length <= 16, `${folder} has ${names.length} files`);
    assertEquals(names.filter((name) => !name.endsWith(".ts")), []);
  }
});

Deno.test("the table allows no import cycle between folders", () => {
  assertEquals(findCycle(new Map(Object.entries(MAY_IMPORT))), []);
});

Deno.test("there is no import cycle between files, type imports included", () => {
  const folders = Object.keys(MAY_IMPORT).map((name) => `internal/${name}`);
  const files = [".", ...folders].flatMap(sourcesIn);
  const graph = new Map(files.map((file) => [file, importsOf(file)]));
  assertEquals(findCycle(graph), []);
});

Deno.test("a public module that the engines use imports only the base folders", () => {
  for (const file of LEAF_MODULES) {
    assertEquals(
      importsOf(file).filter((target) => !BASE.includes(folderOf(target))),
      [],
    );
  }
});

Deno.test("every module at the root is an entry point, or is re-exported by one", () => {
  const { exports } = JSON.parse(readFileSync("deno.json", "utf8"));
  const reached = new Set(Object.values(exports).map((file) => file.slice(2)));
  for (const file of reached) {
    const text = readFileSync(file, "utf8");
    for (
      const [, name] of text.matchAll(/^export [^;]* from "\.\/(\w+\.ts)"/gm)
    ) {
      reached.add(name);
    }
  }
  assertEquals(sourcesIn(".").sort(), [...reached].sort());
});
