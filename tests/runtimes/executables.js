import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const readJson = (path) => JSON.parse(readFileSync(here(path), "utf8"));

export const EXECUTABLES = {
  "Node 20": here("node_modules/node-20/bin/node"),
  "current Node": here("node_modules/node-current/bin/node"),
  "Bun": here("node_modules/.bin/bun"),
};

/** The last that gives a child no process group. */
export const OLD_DENO = here("node_modules/old-deno/deno");

const isInstalled =
  [...Object.values(EXECUTABLES), OLD_DENO].every((path) => existsSync(path)) &&
  Object.entries(readJson("package.json").dependencies).every((
    [name, wanted],
  ) => wanted.endsWith(readJson(`node_modules/${name}/package.json`).version));

if (!isInstalled) {
  execFileSync("npm", ["ci"], { cwd: here("."), stdio: "inherit" });
}
