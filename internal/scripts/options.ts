import { availableParallelism, constants } from "node:os";
import {
  checkBoolean,
  checkFunction,
  checkLimit,
  checkMilliseconds,
  checkSignal,
  isCount,
  isObject,
  throwInvalid,
  throwInvalidNumber,
} from "../validation/check.ts";
import {
  checkOptions,
  isBuiltInValue,
  warnOfIgnoredOption,
} from "../validation/options.ts";
import { isWindows } from "../os/platform.ts";
import {
  COMMON_FOREIGN_OPTIONS,
  type OptionTable,
} from "../validation/option_table.ts";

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
   * itself.
   *
   * A Deno child gets only the permissions spelled out here, or in its `#!` line.
   *
   * @default the file's `#!` line, `sh` for a `.sh` file, and otherwise the
   * running runtime, which also stands in for another JavaScript one that is
   * absent or is given no flags
   */
  cmd?: string | readonly string[] | undefined;
  /** Arguments for each script, passed after the file without any expansion. */
  args?: readonly string[] | undefined;
  /**
   * Variables for the scripts, on top of the host's. Each script also gets
   * `BIDE_PARALLEL_SLOT`: a number from 1 to the concurrency limit, which no other
   * running script of the run has.
   */
  env?: Readonly<Record<string, string | undefined>> | undefined;
  /** The scripts' working folder. Files and `cmd` are found from the host's. */
  cwd?: string | undefined;
  /**
   * The concurrency limit: how many scripts run at once.
   *
   * @default `workers`
   */
  concurrency?: number | undefined;
  /**
   * The concurrency limit, if `concurrency` is absent.
   *
   * @default CPUs − 1, or 1
   */
  workers?: number | undefined;
  /**
   * Prints each script's output in one piece, in list order.
   *
   * @default {false}
   */
  ordered?: boolean | undefined;
  /**
   * The maximum bytes that `ordered` buffers before scripts block.
   *
   * @default 200 MiB
   */
  maxBuffer?: number | undefined;
  /** The user id of the scripts. */
  uid?: number | undefined;
  /** The group id of the scripts. */
  gid?: number | undefined;
  /**
   * Starts each line of output with its script's name.
   *
   * @default {false}
   */
  label?: boolean | undefined;
  /**
   * Runs every script, and then reports every failure.
   *
   * @default {false}
   */
  keepGoing?: boolean | undefined;
  /**
   * The maximum attempts of each script, with exponential backoff.
   *
   * @default {1}
   */
  attempts?: number | undefined;
  /** Milliseconds after which an attempt is stopped, and counts as failed. */
  attemptTimeout?: number | undefined;
  /**
   * The name of the signal that asks a script to stop.
   *
   * @default {"SIGTERM"}
   */
  killSignal?: string | undefined;
  /**
   * Milliseconds from `killSignal` until SIGKILL.
   *
   * @default {2_000}
   */
  killTimeout?: number | undefined;
  /** Stops the scripts, then rejects the call with its reason. */
  signal?: AbortSignal | undefined;
  /** Called after each script, and not awaited. */
  onProgress?:
    | ((progress: { done: number; total: number }) => unknown)
    | undefined;
}

const SCRIPTS_OPTIONS: OptionTable<keyof RunScriptsOptions> = {
  accepted: {
    cmd: true,
    args: true,
    env: true,
    cwd: true,
    concurrency: true,
    workers: true,
    ordered: true,
    maxBuffer: true,
    uid: true,
    gid: true,
    label: true,
    keepGoing: true,
    attempts: true,
    attemptTimeout: true,
    killSignal: true,
    killTimeout: true,
    signal: true,
    onProgress: true,
  },
  advice: {
    duration: "'attemptTimeout'",
    retries: "'attempts', which counts the first run too",
    wait: "'concurrency'",
    limit: "'concurrency'",
    maxConcurrent: "'concurrency'",
    series: "{ concurrency: 1 }",
    stopOnError: "'keepGoing'",
  },
  // `limit` is the name in our other functions, so it is an easy mistake.
  rejected: /* @__PURE__ */ foreignOptionsAnd("limit"),
};

function foreignOptionsAnd(name: string): string[] {
  return [...Object.keys(COMMON_FOREIGN_OPTIONS), name];
}

export const ACTION = "run scripts";

/** Throws for invalid input that is not the value of a single option. */
export function throwCannotRun(
  reason: string,
  failure?: { cause: unknown },
): never {
  throw new TypeError(`Cannot ${ACTION} as ${reason}`, failure);
}

/** Checked options, with every default filled in. */
export interface ScriptsConfig
  extends Pick<RunScriptsOptions, "uid" | "gid" | "signal" | "onProgress"> {
  /**
   * The words before the file's path. If there are none, the file is executed
   * directly. If this is undefined, the command depends on the file.
   */
  command: string[] | undefined;
  args: string[];
  env: Record<string, string>;
  /** As given, and not yet known to be a folder. */
  cwd: string | undefined;
  concurrency: number;
  ordered: boolean;
  maxBuffer: number;
  label: boolean;
  keepGoing: boolean;
  attempts: number;
  attemptTimeout: number;
  killSignal: string;
  killTimeout: number;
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
    killSignal = "SIGTERM",
    killTimeout = 2_000,
  } = options;
  const { ordered = false, label = false, keepGoing = false } = options;
  const { uid, gid, signal, onProgress } = options;
  checkLimit(ACTION, "workers", workers);
  checkLimit(ACTION, "concurrency", concurrency);
  checkLimit(ACTION, "maxBuffer", maxBuffer, 0);
  checkLimit(ACTION, "attempts", attempts);
  checkMilliseconds(ACTION, "attemptTimeout", attemptTimeout);
  checkSignalName("killSignal", killSignal);
  checkMilliseconds(ACTION, "killTimeout", killTimeout);
  checkBoolean(ACTION, "ordered", ordered);
  checkBoolean(ACTION, "label", label);
  checkBoolean(ACTION, "keepGoing", keepGoing);
  if (
    !Array.isArray(args) || (args.length > 0 && !isNonEmptyStringArray(args))
  ) {
    throwInvalid(ACTION, "args", "an array of strings", args);
  }
  checkUserOrGroupId("uid", uid);
  checkUserOrGroupId("gid", gid);
  checkSignal(ACTION, signal);
  if (onProgress !== undefined) checkFunction(ACTION, "onProgress", onProgress);
  return {
    command: cmd === undefined ? undefined : parseCommand(cmd),
    args: [...args],
    env: parseEnv(options.env),
    cwd: parseCwd(options.cwd),
    concurrency,
    ordered,
    maxBuffer,
    label,
    keepGoing,
    attempts,
    attemptTimeout,
    killSignal,
    killTimeout,
    uid,
    gid,
    signal,
    onProgress,
  };
}

function isNonEmptyStringArray(value: unknown): value is string[] {
  return Array.isArray(value) && value.length > 0 &&
    [...value].every((word) =>
      typeof word === "string" && !word.includes("\0")
    );
}

function parseCommand(cmd: unknown): string[] {
  if (cmd === "") return [];
  const words = typeof cmd === "string" ? [cmd] : cmd;
  if (!isNonEmptyStringArray(words) || words[0] === "") {
    const rule = "an executable, or an array of one and its arguments";
    throwInvalid(ACTION, "cmd", rule, cmd);
  }
  return [...words];
}

function parseEnv(env: unknown = {}): Record<string, string> {
  const isTable = isObject(env) && !Array.isArray(env) && !isBuiltInValue(env);
  const entries = Object.entries(isTable ? env : {})
    .filter(([, value]) => value !== undefined);
  if (!isTable || entries.some(([, value]) => typeof value !== "string")) {
    warnOfIgnoredOption(ACTION, "env", "an object whose values are strings");
    return {};
  }
  for (const [name, value] of entries) {
    if (!/^[^=\0]+$/.test(name)) {
      throwInvalid(
        ACTION,
        "env",
        "keyed by names that are not empty, and have no = or NUL",
        name,
      );
    }
    // The value may be a secret, so the message leaves it out.
    if (value.includes("\0")) {
      throwCannotRun(
        `the variable ${JSON.stringify(name)} in 'env' has a NUL in its value`,
      );
    }
  }
  return Object.fromEntries(entries);
}

function parseCwd(cwd: unknown): string | undefined {
  return cwd === undefined || typeof cwd === "string"
    ? cwd
    : warnOfIgnoredOption(ACTION, "cwd", "the path of a folder");
}

export function checkSignalName(name: string, value: unknown): void {
  if (typeof value !== "string" || !Object.hasOwn(constants.signals, value)) {
    throwInvalid(ACTION, name, 'the name of a signal, such as "SIGINT"', value);
  }
}

function checkUserOrGroupId(name: string, id: unknown): void {
  if (id === undefined) return;
  if (!isCount(id) || id >= 2 ** 31) {
    throwInvalidNumber(ACTION, name, "an integer from 0 to 2147483647", id);
  }
  if (isWindows) throwInvalid(ACTION, name, "left out on Windows", id);
}

export function parseFiles(files: unknown): string[] {
  if (!isNonEmptyStringArray(files)) {
    throwInvalid(ACTION, "files", "an array of one or more paths", files);
  }
  return [...files];
}
