// Who may import whom.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { assert, assertEquals } from "@std/assert";

/** For each folder of `internal/`, the others that it may import. */
const MAY_IMPORT = {
  core: [],
  attempts: ["core"],
  pool: ["core"],
  limiter: ["core"],
  redis: ["core", "attempts", "limiter"],
  callback: ["core", "pool"],
  defer: ["core", "attempts"],
  scripts: ["core", "attempts", "pool"],
};

/** Public modules that the engines may use, as they rest on `core` alone. */
const GROUND_FLOOR = [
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
      (folder !== "core" && GROUND_FLOOR.includes(publicModule));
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

Deno.test("a ground-floor module imports nothing but core", () => {
  for (const file of GROUND_FLOOR) {
    assertEquals(
      importsOf(file).filter((target) => folderOf(target) !== "core"),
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
