// Runs Stryker on the current Node, because it does not support Node 20. Arguments
// are passed to `stryker run`.
import { spawnSync } from "node:child_process";
import { delimiter, dirname, resolve } from "node:path";
import process from "node:process";
import { EXECUTABLES } from "../runtimes/executables.js";
import { installOnce } from "../support/install_once.js";

installOnce("tests/mutation");
const node = EXECUTABLES["current Node"];
const { status } = spawnSync(node, [
  "tests/mutation/node_modules/.bin/stryker",
  "run",
  "tests/mutation/stryker.config.js",
  ...process.argv.slice(2),
], {
  stdio: "inherit",
  env: {
    ...process.env,
    PATH: dirname(node) + delimiter + process.env.PATH,
    NODE_COMPILE_CACHE: resolve(".build/compile_cache"),
  },
});
process.exitCode = status ?? 1;
