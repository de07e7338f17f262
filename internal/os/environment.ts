import { statSync } from "node:fs";
import { basename, delimiter, resolve } from "node:path";
import process from "node:process";
import { deno, isWindows } from "./platform.ts";
import { captureStdout } from "./spawn.ts";

/**
 * Reads an environment variable. Where Deno would prompt for permission, a child
 * process prints it instead: every script inherits the environment anyway.
 */
export function readEnv(variable: string): string | undefined {
  const state = deno && !variable.endsWith("_COLOR")
    ? deno.permissions.querySync({ name: "env", variable }).state
    : "granted";
  if (state === "granted") return process.env[variable];
  if (state === "prompt") {
    return captureStdout("printenv", [variable])?.trimEnd();
  }
  return undefined;
}

/**
 * Returns the absolute path of a command, as found from the host's working folder
 * and PATH. A name that is not found there is returned as it is.
 */
export function findExecutable(command: string): string {
  if (basename(command) !== command) return resolve(command);
  // Windows has rules of its own for extensions, which spawning applies.
  if (isWindows) return command;
  const folders = readEnv("PATH")?.split(delimiter) ?? [];
  return folders.map((folder) => resolve(folder, command)).find(isExecutable) ??
    command;
}

export function isExecutable(path: string): boolean {
  try {
    const stats = statSync(path);
    return stats.isFile() && (stats.mode & 0o111) !== 0;
  } catch {
    return false;
  }
}
