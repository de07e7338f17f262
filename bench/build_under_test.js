// Workloads load the library through this module. `npm run bench` measures dist/.
// `npm run bench:compare` sets BIDE_BENCH_DIST, which child processes inherit.
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";

export const OUR_NAME = "@bide/async";

/** Whether this process is one turn in a comparison of two builds. */
export const IS_COMPARISON = process.env.BIDE_BENCH_DIST !== undefined;

const DIST_DIR = process.env.BIDE_BENCH_DIST ??
  fileURLToPath(new URL("../dist", import.meta.url));

/** Returns the path of a file of the build, such as "cli.js". */
export function pathInBuild(file) {
  return join(DIST_DIR, file);
}

/** Imports a module of the build, such as "mod.js" or "redis.js". */
export function importBuild(file) {
  return import(pathToFileURL(pathInBuild(file)).href);
}

/** Returns the given contenders, or none in a comparison of two builds. */
export function peers(contenders) {
  return IS_COMPARISON ? {} : contenders;
}
