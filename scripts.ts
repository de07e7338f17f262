/**
 * Run script files in parallel, as child processes, and leave none behind.
 * For Deno (with `--allow-run` and `--allow-read`), Node and Bun.
 *
 * @example
 * ```ts
 * import { runScripts } from "@bide/async/scripts";
 * import { assertRejects } from "@std/assert";
 *
 * await assertRejects(() => runScripts(["absent.js"]), TypeError, "absent.js");
 * ```
 *
 * @module
 */

import { checkFunction } from "./internal/validation/check.ts";
import { toCallbackError } from "./internal/core/outcome.ts";
import { ScriptRun } from "./internal/scripts/run.ts";
import {
  ACTION,
  parseFiles,
  parseScriptsConfig,
  type RunScriptsOptions,
} from "./internal/scripts/options.ts";
import type { ScriptResult } from "./script_error.ts";

export type { RunScriptsOptions };
export { ScriptError, type ScriptResult } from "./script_error.ts";

/**
 * Runs each file as a child process, and resolves with how they ended, in list
 * order. On the first failure, the others and their descendants are stopped,
 * and the call rejects with `ScriptError`.
 *
 * @example
 * ```ts
 * import { runScripts } from "@bide/async/scripts";
 * import { assertEquals } from "@std/assert";
 *
 * const file = await Deno.makeTempFile({ suffix: ".js" });
 * const results = await runScripts([file, file], { concurrency: 2 });
 * assertEquals(results.map(({ code }) => code), [0, 0]);
 * await Deno.remove(file);
 * ```
 *
 * @param files The paths of the scripts. The array is copied at the call.
 * @param options The command, the concurrency limit, the output mode and more.
 * @returns The exit status and duration of each script, in list order.
 * @throws `ScriptError` if a script fails.
 * @throws `TypeError` if a file or the command cannot be run, or an option has the
 * wrong type.
 * @throws `RangeError` if a numeric option is out of range.
 * @throws The reason of `signal`, or the error of `onProgress`.
 */
export function runScripts(
  files: readonly string[],
  options?: RunScriptsOptions,
): Promise<ScriptResult[]>;
/**
 * Runs each file as a child process, and then calls an error-first callback.
 *
 * @param files The paths of the scripts. The array is copied at the call.
 * @param done Called once, with the error if the run failed.
 * @returns Nothing. The outcome goes to `done`.
 * @throws `TypeError` if `files` is not an array of one or more paths.
 */
export function runScripts(
  files: readonly string[],
  done: (error?: Error) => void,
): void;
/**
 * Runs each file as a child process, with options, and then calls an error-first
 * callback.
 *
 * @param files The paths of the scripts. The array is copied at the call.
 * @param options The command, the concurrency limit, the output mode and more.
 * @param done Called once, with the error if the run failed.
 * @returns Nothing. The outcome goes to `done`.
 * @throws `TypeError` if an argument or an option has the wrong type.
 * @throws `RangeError` if a numeric option is out of range.
 */
export function runScripts(
  files: readonly string[],
  options: RunScriptsOptions | undefined,
  done: (error?: Error) => void,
): void;
export function runScripts(
  files: readonly string[],
  optionsOrDone?: RunScriptsOptions | ((error?: Error) => void),
  doneAfterOptions?: (error?: Error) => void,
): Promise<ScriptResult[]> | void {
  const areOptionsOmitted = typeof optionsOrDone === "function" &&
    doneAfterOptions === undefined;
  const done = areOptionsOmitted ? optionsOrDone : doneAfterOptions;
  const options = areOptionsOmitted
    ? undefined
    : optionsOrDone as RunScriptsOptions;
  const start = () => {
    const list = parseFiles(files);
    return new ScriptRun(parseScriptsConfig(options)).run(list);
  };
  if (done === undefined) return new Promise((resolve) => resolve(start()));
  checkFunction(ACTION, "done", done);
  start().then(() => done(), (error) => done(toCallbackError(error)));
}
