import { realpathSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { type ScriptsConfig, throwCannotRun } from "./options.ts";
import { errorCodeOf, isWindows } from "../os/platform.ts";

export interface ScriptFile {
  /** As it was listed. */
  file: string;
  /** Absolute, so that it is never read as a flag. */
  path: string;
  index: number;
}

/** Finds each file, or says why one cannot be run. */
export function resolveScripts(
  files: string[],
  { command }: ScriptsConfig,
): ScriptFile[] {
  const runItself = command?.length === 0;
  return files.map((file, index) => ({
    file,
    path: resolveScriptPath(file, runItself),
    index,
  }));
}

/**
 * An absolute path, free of `..`, to what the system would open. After a
 * symbolic link `..` leads elsewhere than it reads, which runtimes get wrong.
 */
export function resolvePath(file: string): string {
  if (isWindows || !hasParentSegment(file)) return resolve(file);
  return file.split("/").reduce(
    (path, name) =>
      name === ".." ? dirname(realpathSync(path)) : join(path, name),
    isAbsolute(file) ? "/" : resolve(),
  );
}

export function hasParentSegment(file: string): boolean {
  return /(^|\/)\.\.(\/|$)/.test(file);
}

export function exists(file: string): boolean {
  try {
    return Boolean(statSync(hasParentSegment(file) ? resolvePath(file) : file));
  } catch {
    return false;
  }
}

/** Gives its path, or throws. `where` says where it was listed. */
export function resolveScriptPath(
  file: string,
  runItself: boolean,
  where = "",
): string {
  let problem: string;
  try {
    const path = resolvePath(file);
    const stats = statSync(hasParentSegment(file) ? path : file);
    if (stats.isDirectory()) problem = "is a folder";
    else if (!runItself || isWindows || stats.mode & 0o111) return path;
    else problem = "is not executable";
  } catch (error) {
    const code = errorCodeOf(error);
    if (code !== "ENOENT" && code !== "ENOTDIR") throw error;
    problem = `does not exist${hintFor(file)}`;
  }
  throwCannotRun(`${JSON.stringify(file)}${where} ${problem}`);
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
  const [, difference] = spellings.find(([other]) => exists(other)) ?? [];
  return difference ? `; it would but for ${difference}` : "";
}
