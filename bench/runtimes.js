import { fileURLToPath } from "node:url";
import { EXECUTABLES } from "../tests/runtimes/executables.js";

export const path = (file) => fileURLToPath(new URL(file, import.meta.url));

/** The words that run a file on each runtime. */
export const RUNTIMES = {
  Node: [EXECUTABLES["Node 20"], "--expose-gc"],
  Deno: [
    path("../node_modules/deno/deno"),
    ...[
      "run",
      "-A",
      "--no-config",
      "--node-modules-dir=manual",
      "--v8-flags=--expose-gc",
    ],
  ],
  Bun: [EXECUTABLES.Bun],
};
