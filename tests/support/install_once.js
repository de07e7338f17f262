import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** Runs `npm ci` in a folder, unless the pinned versions and `requiredFiles` are there. */
export function installOnce(folder, requiredFiles = []) {
  const readJson = (path) =>
    JSON.parse(readFileSync(join(folder, path), "utf8"));
  const isInstalled = requiredFiles.every((file) => existsSync(file)) &&
    Object.entries(readJson("package.json").dependencies).every(
      ([name, pinnedVersion]) => {
        const manifest = `node_modules/${name}/package.json`;
        return existsSync(join(folder, manifest)) &&
          pinnedVersion.endsWith(readJson(manifest).version);
      },
    );
  if (isInstalled) return;
  execFileSync("npm", ["ci", "--no-audit", "--no-fund"], {
    cwd: folder,
    stdio: "inherit",
  });
}
