import { availableParallelism } from "node:os";
import {
  checkBoolean,
  checkFunction,
  checkLimit,
  checkMilliseconds,
  checkSignal,
  isCount,
  throwInvalid,
  throwInvalidNumber,
} from "../validation/check.ts";
import { SCRIPTS_OPTIONS } from "../validation/option_tables.ts";
import { checkOptions } from "../validation/options.ts";
import { isWindows } from "../os/platform.ts";

/**
 * Options of `runScripts`.
 *
 * @example
 * ```ts
 * import { runScripts, type RunScriptsOptions } from "@bide/async/scripts";
 * import { assertRejects } from "@std/assert";
 *
 * const tidy: RunScriptsOptions = { cmd: "sh", ordered: true, workers: 4 };
 * await assertRejects(() => runScripts(["absent.sh"], tidy), TypeError);
 * ```
 */
export interface RunScriptsOptions {
  /**
   * An executable, or an array of one and its arguments; `""` runs the file
   * itself. Default: the file's `#!` line, `sh` for a `.sh` file, and otherwise
   * the running runtime, which also stands in for another JavaScript one that is
   * absent or is given no flags. A Deno child gets only the permissions spelled
   * out here, or in its `#!` line.
   */
  cmd?: string | readonly string[] | undefined;
  /** Words that follow the file, as they are. */
  args?: readonly string[] | undefined;
  /** Scripts at once. Default: `workers`. */
  concurrency?: number | undefined;
  /** Scripts at once, if `concurrency` is absent. Default: CPUs − 1, or 1. */
  workers?: number | undefined;
  /** Each script's output whole, in list order. Default: false. */
  ordered?: boolean | undefined;
  /** Most bytes held back before scripts wait their turn. Default: 200 MiB. */
  maxBuffer?: number | undefined;
  /** The user id of the scripts. */
  uid?: number | undefined;
  /** The group id of the scripts. */
  gid?: number | undefined;
  /** Each line starts with its script's name. Default: false. */
  label?: boolean | undefined;
  /** Run all, then report every failure. Default: false. */
  keepGoing?: boolean | undefined;
  /** Most runs of each script. Default: 1. */
  attempts?: number | undefined;
  /** Milliseconds after which one run is stopped, and has failed. */
  attemptTimeout?: number | undefined;
  /** Stops the scripts, then rejects the call with its reason. */
  signal?: AbortSignal | undefined;
  /** Called after each script, and not awaited. */
  onProgress?:
    | ((progress: { done: number; total: number }) => unknown)
    | undefined;
}

export const ACTION = "run scripts";

/** For a mistake that is not in one option. */
export function throwCannotRun(
  reason: string,
  failure?: { cause: unknown },
): never {
  throw new TypeError(`Cannot ${ACTION} as ${reason}`, failure);
}

/** Checked options, with every default filled in. */
export interface ScriptsConfig
  extends Pick<RunScriptsOptions, "uid" | "gid" | "signal" | "onProgress"> {
  /** What comes before the file. Empty: it runs itself. Absent: it decides. */
  command: string[] | undefined;
  args: string[];
  concurrency: number;
  ordered: boolean;
  maxBuffer: number;
  label: boolean;
  keepGoing: boolean;
  attempts: number;
  attemptTimeout: number;
}

export function parseScriptsConfig(
  options: RunScriptsOptions = {},
): ScriptsConfig {
  checkOptions(ACTION, options, SCRIPTS_OPTIONS);
  const {
    cmd,
    args = [],
    workers = Math.max(availableParallelism() - 1, 1),
    concurrency = workers,
    maxBuffer = 200 * 2 ** 20,
    attempts = 1,
    attemptTimeout = Infinity,
  } = options;
  const { ordered = false, label = false, keepGoing = false } = options;
  const { uid, gid, signal, onProgress } = options;
  checkLimit(ACTION, "workers", workers);
  checkLimit(ACTION, "concurrency", concurrency);
  checkLimit(ACTION, "maxBuffer", maxBuffer, 0);
  checkLimit(ACTION, "attempts", attempts);
  checkMilliseconds(ACTION, "attemptTimeout", attemptTimeout);
  checkBoolean(ACTION, "ordered", ordered);
  checkBoolean(ACTION, "label", label);
  checkBoolean(ACTION, "keepGoing", keepGoing);
  if (!Array.isArray(args) || (args.length > 0 && !isWords(args))) {
    throwInvalid(ACTION, "args", "an array of strings", args);
  }
  checkId("uid", uid);
  checkId("gid", gid);
  checkSignal(ACTION, signal);
  if (onProgress !== undefined) checkFunction(ACTION, "onProgress", onProgress);
  return {
    command: cmd === undefined ? undefined : readCommand(cmd),
    args: [...args],
    concurrency,
    ordered,
    maxBuffer,
    label,
    keepGoing,
    attempts,
    attemptTimeout,
    uid,
    gid,
    signal,
    onProgress,
  };
}

function isWords(value: unknown): value is string[] {
  return Array.isArray(value) && value.length > 0 &&
    [...value].every((word) =>
      typeof word === "string" && !word.includes("\0")
    );
}

function readCommand(cmd: unknown): string[] {
  if (cmd === "") return [];
  const words = typeof cmd === "string" ? [cmd] : cmd;
  if (!isWords(words) || words[0] === "") {
    const rule = "an executable, or an array of one and its arguments";
    throwInvalid(ACTION, "cmd", rule, cmd);
  }
  return [...words];
}

function checkId(name: string, id: unknown): void {
  if (id === undefined) return;
  if (!isCount(id) || id >= 2 ** 31) {
    throwInvalidNumber(ACTION, name, "an integer from 0 to 2147483647", id);
  }
  if (isWindows) throwInvalid(ACTION, name, "left out on Windows", id);
}

export function parseFiles(files: unknown): string[] {
  if (!isWords(files)) {
    throwInvalid(ACTION, "files", "an array of one or more paths", files);
  }
  return [...files];
}
