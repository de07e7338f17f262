// Detects the problems that would keep every script from running or stopping.
import process from "node:process";
import { throwInvalid } from "../validation/check.ts";
import { ACTION, type ScriptsConfig, throwCannotRun } from "./options.ts";
import { bun, deno, errorCodeOf, isWindows } from "../os/platform.ts";
import { captureStdout } from "../os/spawn.ts";
import { isExecutable } from "../os/environment.ts";

/** The first versions that give a child a process group of its own. */
const MIN_RUNTIME_VERSIONS = { Deno: "2.4.0", Bun: "1.1.43" };

export function checkRuntime(): void {
  if (deno) checkVersion("Deno", deno.version.deno);
  if (bun) checkVersion("Bun", process.versions.bun as string);
  // A list of allowed commands is not enough for Deno to send signals.
  if (
    deno && deno.permissions.requestSync({ name: "run" }).state !== "granted"
  ) {
    throwCannotRun("Deno needs --allow-run, with no list, to stop them");
  }
}

function checkVersion(
  runtime: keyof typeof MIN_RUNTIME_VERSIONS,
  version: string,
): void {
  const minVersion = MIN_RUNTIME_VERSIONS[runtime];
  const toNumber = (text: string) =>
    text.split(".", 3).reduce((sum, part) => sum * 1000 + parseInt(part), 0);
  if (isWindows || toNumber(version) >= toNumber(minVersion)) return;
  throwCannotRun(
    `${runtime} ${version} cannot stop them: ${runtime} ${minVersion} or later is needed`,
  );
}

/** Throws if a script could not start for a reason that applies to every script. */
export function throwIfConfigError(
  error: unknown,
  config: ScriptsConfig,
): void {
  const code = errorCodeOf(error);
  const { command: [executable] = [], uid, gid } = config;
  if (code === "EPERM" || code === "EINVAL") {
    const rule = "within this user's rights";
    if (uid !== undefined && gid !== undefined) {
      throwInvalid(ACTION, "uid' and 'gid", rule, { uid, gid });
    }
    if (uid !== undefined) throwInvalid(ACTION, "uid", rule, uid);
    if (gid !== undefined) throwInvalid(ACTION, "gid", rule, gid);
  }
  // EACCES also means "not found" if a folder on PATH cannot be read.
  if (code !== "ENOENT" && code !== "EACCES") return;
  const throwWithCause = (reason: string) =>
    throwCannotRun(reason, { cause: error });
  const user = uid === undefined ? "this user" : `uid ${uid}`;
  if (cannotEnterWorkingFolder(config)) {
    throwWithCause(`the working folder is gone, or ${user} cannot reach it`);
  }
  if (!executable) return;
  if (executable.includes("/") && isExecutable(executable)) {
    const name = JSON.stringify(executable);
    throwWithCause(
      code === "ENOENT"
        ? `the interpreter that ${name} names does not exist`
        : `${user} may not run ${name}`,
    );
  }
  throwInvalid(ACTION, "cmd", "an existing, executable command", executable);
}

/**
 * Deno makes each child enter the working folder by its path, and blames the
 * command if that fails, as every runtime does for `cwd`. In that case even an
 * empty shell command cannot start.
 */
function cannotEnterWorkingFolder({ uid, gid, cwd }: ScriptsConfig): boolean {
  if (isWindows || (!deno && cwd === undefined)) return false;
  const canStartShell = (cwd: string | undefined) =>
    captureStdout("/bin/sh", ["-c", ":"], { uid, gid, cwd }) !== undefined;
  return !canStartShell(cwd) && canStartShell("/");
}
