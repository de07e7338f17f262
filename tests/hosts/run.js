// Implements `npm run test:hosts`, on the current Node: miniflare needs 22 or later.
import { execFileSync, spawnSync } from "node:child_process";
import process from "node:process";
import { EXECUTABLES } from "../runtimes/executables.js";
import { installOnce } from "../support/install_once.js";

installOnce("tests/hosts");
execFileSync("node", ["tools/build.js"], { stdio: "inherit" });
process.exitCode = spawnSync(
  EXECUTABLES["current Node"],
  [
    "--test",
    "--test-force-exit",
    "--test-reporter=spec",
    "tests/hosts/workerd.js",
    "tests/hosts/workerd_redis.js",
    "tests/hosts/edge_and_react_native.js",
  ],
  { stdio: "inherit" },
).status ?? 1;
