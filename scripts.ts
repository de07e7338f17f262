/**
 * Run script files side by side, as child processes, and leave none behind.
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
 */
export function runScripts(
  files: readonly string[],
  options?: RunScriptsOptions,
): Promise<ScriptResult[]>;
/** The callback form. `done` gets the error, or nothing. */
export function runScripts(
  files: readonly string[],
  done: (error?: Error) => void,
): void;
/** The callback form, with options. */
export function runScripts(
  files: readonly string[],
  options: RunScriptsOptions | undefined,
  done: (error?: Error) => void,
): void;
export function runScripts(
  files: readonly string[],
  second?: RunScriptsOptions | ((error?: Error) => void),
  third?: (error?: Error) => void,
): Promise<ScriptResult[]> | void {
  const doneCameSecond = typeof second === "function" && third === undefined;
  const done = doneCameSecond ? second : third;
  const options = doneCameSecond ? undefined : second as RunScriptsOptions;
  const start = () => {
    const list = parseFiles(files);
    return new ScriptRun(parseScriptsConfig(options)).run(list);
  };
  if (done === undefined) return new Promise((resolve) => resolve(start()));
  checkFunction(ACTION, "done", done);
  start().then(() => done(), (error) => done(toCallbackError(error)));
}
