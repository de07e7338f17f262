import { fileURLToPath } from "node:url";
import { installOnce } from "../support/install_once.js";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export const EXECUTABLES = {
  "Node 20": here("node_modules/node-20/bin/node"),
  "current Node": here("node_modules/node-current/bin/node"),
  "Bun": here("node_modules/.bin/bun"),
};

/** The last that gives a child no process group. */
export const OLD_DENO = here("node_modules/old-deno/deno");

installOnce(here("."), [...Object.values(EXECUTABLES), OLD_DENO]);
