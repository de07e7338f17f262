import { readdirSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { ACTION } from "./options.ts";
import { codeOf, isWindows } from "./runtime.ts";

export interface Script {
  /** As it was listed. */
  file: string;
  /** Absolute, so that it is never read as a flag. */
  path: string;
  index: number;
}

/** Finds each file, or says why one cannot be run. */
export function findScripts(files: string[], runItself: boolean): Script[] {
  const cwd = resolve();
  const listings = new Listings();
  const paths = new Map<string, string>();
  return files.map((file, index) => {
    let path = paths.get(file);
    if (path === undefined) {
      const known = !runItself && listings.has(file);
      paths.set(
        file,
        path = known ? resolve(cwd, file) : find(file, runItself),
      );
    }
    return { file, path, index };
  });
}

/** After so many files of one folder, listing it is quicker than asking for each. */
const WORTH_LISTING = 200;

class Listings {
  readonly #folders = new Map<string, number | Set<string>>();

  /** True for a plain file. False says nothing. */
  has(file: string): boolean {
    if (leadsUp(file) || file.endsWith("/")) return false;
    const folder = dirname(file);
    const known = this.#folders.get(folder) ?? 0;
    if (typeof known !== "number") return known.has(basename(file));
    this.#folders.set(
      folder,
      known < WORTH_LISTING ? known + 1 : plainFilesIn(folder),
    );
    return false;
  }
}

function plainFilesIn(folder: string): Set<string> {
  try {
    const entries = readdirSync(folder, { withFileTypes: true });
    return new Set(
      entries.filter((one) => one.isFile()).map(({ name }) => name),
    );
  } catch {
    return new Set();
  }
}

/**
 * An absolute path, free of `..`, to what the system would open. After a
 * symbolic link `..` leads elsewhere than it reads, which runtimes get wrong.
 */
export function locate(file: string): string {
  if (isWindows || !leadsUp(file)) return resolve(file);
  return file.split("/").reduce(
    (path, name) =>
      name === ".." ? dirname(realpathSync(path)) : join(path, name),
    isAbsolute(file) ? "/" : resolve(),
  );
}

export function leadsUp(file: string): boolean {
  return /(^|\/)\.\.(\/|$)/.test(file);
}

function find(file: string, runItself: boolean): string {
  let problem: string;
  try {
    const path = locate(file);
    const stats = statSync(leadsUp(file) ? path : file);
    if (stats.isDirectory()) problem = "is a folder";
    else if (!runItself || isWindows || stats.mode & 0o111) return path;
    else problem = "is not executable";
  } catch (error) {
    const code = codeOf(error);
    if (code !== "ENOENT" && code !== "ENOTDIR") throw error;
    problem = `does not exist${hintFor(file)}`;
  }
  throw new TypeError(`Cannot ${ACTION} as ${JSON.stringify(file)} ${problem}`);
}

/** Names the ways in which a list tends to spell a name almost right. */
function hintFor(file: string): string {
  const spellings = [
    [file.trim(), "the space around it"],
    [file.replace(/^"(.*)"$/, "$1"), "its quotes"],
    [file.replaceAll("\\", "/"), "its backslashes"],
    [file.normalize("NFC"), "how its accents are encoded"],
    [file.normalize("NFD"), "how its accents are encoded"],
  ] as const;
  for (const [other, difference] of spellings) {
    try {
      statSync(other);
      return `; it would but for ${difference}`;
    } catch { /* Not that, then. */ }
  }
  return "";
}
