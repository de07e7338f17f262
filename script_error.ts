import { ScriptErrorBase } from "./internal/runtime/error_bases.ts";

/**
 * How one script ended.
 *
 * @example
 * ```ts
 * import type { ScriptResult } from "@bide/async/scripts";
 * import { assert } from "@std/assert";
 *
 * const passed = ({ code }: ScriptResult) => code === 0;
 * assert(passed({ file: "a.js", code: 0, signal: null, duration: 40 }));
 * ```
 */
export interface ScriptResult {
  /** The file, as it was listed. */
  file: string;
  /** Its exit code, or `null` if a signal ended it or it could not start. */
  code: number | null;
  /** The signal that ended it, such as `"SIGKILL"`, or `null`. */
  signal: string | null;
  /** Milliseconds that its last attempt ran. */
  duration: number;
}

/**
 * A script failed. The message has one line for each failure; the fields and
 * `cause` (a timeout, or why it could not start) are those of the first.
 *
 * @example
 * ```ts
 * import { runScripts, ScriptError } from "@bide/async/scripts";
 * import { assertEquals, assertRejects } from "@std/assert";
 *
 * const file = await Deno.makeTempFile({ suffix: ".js" });
 * await Deno.writeTextFile(file, "Deno.exit(7)");
 * const error = await assertRejects(() => runScripts([file]), ScriptError);
 * assertEquals([error.file, error.code], [file, 7]);
 * await Deno.remove(file);
 * ```
 */
export class ScriptError extends ScriptErrorBase {
  /** The file that failed, as it was listed. */
  readonly file: string;
  /** Its exit code, or `null`. */
  readonly code: number | null;
  /** The signal that ended it, or `null`. */
  readonly signal: string | null;
  /** How every script that was started ended, in list order. */
  readonly results: ScriptResult[];

  /**
   * Creates the error. Only `runScripts` needs to call this.
   *
   * @param message One line for each script that failed.
   * @param failed The result of the first script that failed.
   * @param results The result of every script that was started.
   * @param failure The timeout or the spawn error, if that was the cause.
   * @internal
   */
  constructor(
    message: string,
    failed: ScriptResult,
    results: ScriptResult[],
    failure?: { cause: unknown },
  ) {
    super(message, failure);
    this.file = failed.file;
    this.code = failed.code;
    this.signal = failed.signal;
    this.results = results;
  }
}
