import { fileURLToPath } from "node:url";
import { installOnce } from "../support/install_once.js";

const localPath = (path) => fileURLToPath(new URL(path, import.meta.url));

export const EXECUTABLES = {
  "Node 20": localPath("node_modules/node-20/bin/node"),
  "current Node": localPath("node_modules/node-current/bin/node"),
  "Bun": localPath("node_modules/.bin/bun"),
};

/** The last Deno release that cannot give a child its own process group. */
export const OLD_DENO = localPath("node_modules/old-deno/deno");

installOnce(localPath("."), [...Object.values(EXECUTABLES), OLD_DENO]);
