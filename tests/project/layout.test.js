// Who may import whom.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { assert, assertEquals } from "@std/assert";

const BASE = ["runtime", "core", "validation"];

/** For each folder of `internal/`, the others that it may import. */
const MAY_IMPORT = {
  runtime: [],
  core: ["runtime"],
  validation: ["runtime", "core"],
  http: BASE,
  attempts: BASE,
  pool: BASE,
  limiter: BASE,
  redis: [...BASE, "limiter"],
  callback: [...BASE, "pool"],
  defer: [...BASE, "attempts"],
  os: [...BASE, "attempts"],
  scripts: [...BASE, "attempts", "os"],
  cli: [...BASE, "os", "scripts"],
};

/** Public modules that the engines may use, as they import only the base folders. */
const LEAF_MODULES = [
  "backoff.ts",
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
    readFileSync(file, "utf8").matchAll(/(?:from|import) "(\.[^"]+)"/g),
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
        const home = folderOf(target);
        assert(
          home ? [folder, ...others].includes(home) : mayUse(target),
          `${file} imports ${target}`,
        );
      }
    }
  }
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
