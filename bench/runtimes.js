import { fileURLToPath } from "node:url";
import { EXECUTABLES } from "../tests/runtimes/executables.js";
import { installOnce } from "../tests/support/install_once.js";

/** Resolves a path relative to the benchmark's folder. */
export const path = (file) => fileURLToPath(new URL(file, import.meta.url));

const NODE_LTS = path("node_modules/node-24/bin/node");

installOnce(path("."), [NODE_LTS]);

/** The command and flags that run a file on each runtime. */
export const RUNTIMES = {
  Node: [NODE_LTS, "--expose-gc"],
  Deno: [
    path("../node_modules/deno/deno"),
    "run",
    "-A",
    "--no-config",
    "--node-modules-dir=manual",
    "--v8-flags=--expose-gc",
  ],
  Bun: [EXECUTABLES.Bun],
  Node20: [EXECUTABLES["Node 20"], "--expose-gc"],
};

export const DEFAULT_RUNTIMES = ["Node", "Deno", "Bun"];
