import { realpathSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import type { Failure } from "../core/outcome.ts";
import { errorCodeOf, isWindows } from "../os/platform.ts";
import { type ScriptsConfig, throwCannotRun } from "./options.ts";

/** One entry in a run's list of files. */
export interface ScriptFile {
  /** The name, as it was listed. */
  file: string;
  /** The absolute path, which no command can mistake for a flag. */
  path: string;
  /** The position in the list. */
  index: number;
}

interface FileCheckOptions {
  mustBeExecutable?: boolean;
  /** Follows the file's name in an error, to say where it was listed. */
  listedAt?: string;
}

/** Finds each file, and throws if one of them cannot be run. */
export function resolveScripts(
  files: string[],
  { command }: ScriptsConfig,
): ScriptFile[] {
  const mustBeExecutable = command?.length === 0;
  return files.map((file, index) => ({
    file,
    path: resolveScriptPath(file, { mustBeExecutable }),
    index,
  }));
}

/** Returns the absolute path of the scripts' working folder, if one is given. */
export function resolveWorkingFolder(
  { cwd }: ScriptsConfig,
): string | undefined {
  if (cwd === undefined) return undefined;
  let failure: Failure | undefined;
  try {
    const path = resolvePath(cwd);
    if (cwd !== "" && statSync(path).isDirectory()) return path;
  } catch (cause) {
    failure = { cause };
  }
  throwCannotRun(
    `'cwd' must be a folder: received ${JSON.stringify(cwd)}`,
    failure,
  );
}

/**
 * Returns the absolute path, without `..`, of what the system would open. After
 * a symbolic link, `..` is the parent of the link's target, which runtimes ignore.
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
    statSync(hasParentSegment(file) ? resolvePath(file) : file);
    return true;
  } catch {
    return false;
  }
}

/** Returns a script's absolute path, or throws if it cannot be run. */
export function resolveScriptPath(
  file: string,
  { mustBeExecutable = false, listedAt = "" }: FileCheckOptions,
): string {
  let problem: string;
  try {
    const path = resolvePath(file);
    const stats = statSync(hasParentSegment(file) ? path : file);
    if (stats.isDirectory()) problem = "is a folder";
    else if (!mustBeExecutable || isWindows || stats.mode & 0o111) return path;
    else problem = "is not executable";
  } catch (error) {
    const code = errorCodeOf(error);
    if (code !== "ENOENT" && code !== "ENOTDIR") throw error;
    problem = `does not exist${spellingHintFor(file)}`;
  }
  throwCannotRun(`${JSON.stringify(file)}${listedAt} ${problem}`);
}

/** Explains a missing file whose name is only slightly off, as lists often are. */
function spellingHintFor(file: string): string {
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
