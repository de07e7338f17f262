import { statSync } from "node:fs";
import { ACTION, type Setup } from "./options.ts";
import { codeOf, deno, isWindows } from "./runtime.ts";

/** Finds what would keep a script from running or stopping, before any runs. */
export function preflight(files: string[], { command }: Setup): void {
  // A list of allowed commands is not enough for Deno to send signals.
  if (
    deno && deno.permissions.requestSync({ name: "run" }).state !== "granted"
  ) {
    throw new TypeError(
      `Cannot ${ACTION} as Deno needs --allow-run, with no list, to stop them`,
    );
  }
  for (const file of files) {
    const problem = problemWith(file, command.length === 0);
    if (problem) {
      throw new TypeError(
        `Cannot ${ACTION} as ${JSON.stringify(file)} ${problem}`,
      );
    }
  }
}

function problemWith(file: string, runsItself: boolean): string | undefined {
  try {
    const stats = statSync(file);
    if (stats.isDirectory()) return "is a folder";
    const executable = isWindows || (stats.mode & 0o111) !== 0;
    return runsItself && !executable ? "is not executable" : undefined;
  } catch (error) {
    const code = codeOf(error);
    if (code === "ENOENT" || code === "ENOTDIR") return "does not exist";
    throw error;
  }
}
