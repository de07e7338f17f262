import process from "node:process";
import { interpreterOf } from "./command.ts";
import { ACTION, type Setup } from "./options.ts";
import { bun, deno, isCompiled, isWindows } from "./runtime.ts";
import { findScripts, type Script } from "./script.ts";

/** The first versions that give a child a process group of its own. */
const OLDEST = { Deno: "2.4.0", Bun: "1.1.43" };

/** Finds what would keep a script from running or stopping, before any runs. */
export function preflight(files: string[], { command }: Setup): Script[] {
  if (deno) checkVersion("Deno", deno.version.deno);
  if (bun) checkVersion("Bun", process.versions.bun!);
  // A list of allowed commands is not enough for Deno to send signals.
  if (
    deno && deno.permissions.requestSync({ name: "run" }).state !== "granted"
  ) {
    refuse("Deno needs --allow-run, with no list, to stop them");
  }
  const scripts = findScripts(files, command?.length === 0);
  const needy = !command && isCompiled() &&
    scripts.find(({ path }) => !interpreterOf(path));
  if (needy) {
    refuse(
      `this program is compiled, and would start itself in place of ${
        JSON.stringify(needy.file)
      }: give 'cmd'`,
    );
  }
  return scripts;
}

function checkVersion(runtime: keyof typeof OLDEST, version: string): void {
  const rank = (text: string) =>
    text.split(".", 3).reduce((sum, part) => sum * 1000 + parseInt(part), 0);
  if (isWindows || rank(version) >= rank(OLDEST[runtime])) return;
  refuse(
    `${runtime} ${version} cannot stop them: ${runtime} ${
      OLDEST[runtime]
    } or later is needed`,
  );
}

function refuse(reason: string): never {
  throw new TypeError(`Cannot ${ACTION} as ${reason}`);
}
