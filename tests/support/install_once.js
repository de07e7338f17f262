import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** Runs `npm ci` in a folder, unless it has its versions and these files. */
export function installOnce(folder, files = []) {
  const readJson = (path) =>
    JSON.parse(readFileSync(join(folder, path), "utf8"));
  const isInstalled = files.every((file) => existsSync(file)) &&
    Object.entries(readJson("package.json").dependencies).every(
      ([name, wanted]) => {
        const manifest = `node_modules/${name}/package.json`;
        return existsSync(join(folder, manifest)) &&
          wanted.endsWith(readJson(manifest).version);
      },
    );
  if (isInstalled) return;
  execFileSync("npm", ["ci", "--no-audit", "--no-fund"], {
    cwd: folder,
    stdio: "inherit",
  });
}
