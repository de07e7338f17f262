#!/usr/bin/env node
/**
 * The `bide-parallel` command, which runs script files side by side. Loading
 * this module runs it; `--help` lists the flags.
 *
 * On Deno it needs `--allow-run` and `--allow-read`.
 *
 * @module
 */

import { constants } from "node:os";
import process from "node:process";
import { HELP, parseCommandLine } from "./internal/cli/flags.ts";
import {
  printMessage,
  ProgressDisplay,
} from "./internal/cli/progress_display.ts";
import { noop } from "./internal/core/outcome.ts";
import { MAX_STOP_MS } from "./internal/os/process_group.ts";
import { ScriptRun } from "./internal/scripts/run.ts";
import {
  parseScriptsConfig,
  type RunScriptsOptions,
} from "./internal/scripts/options.ts";
import { isIgnored, STOP_SIGNALS } from "./internal/os/signals.ts";
import { isTerminal } from "./internal/scripts/terminal.ts";
import { errorCodeOf } from "./internal/os/platform.ts";
import { startTimer } from "./internal/runtime/timer.ts";
import { VERSION } from "./internal/cli/version.ts";
import { ScriptError } from "./script_error.ts";

const USAGE_MISTAKE = 2;
const HUNG_UP = 128 + constants.signals.SIGHUP;

let interruptedStatus: number | undefined;
let line: ProgressDisplay | undefined;

async function main(): Promise<void> {
  const request = await parseCommandLine(process.argv.slice(2));
  if ("files" in request) await run(request.files, request.options);
  else process.stdout.write(request.show === "help" ? HELP : `${VERSION}\n`);
}

async function run(files: string[], options: RunScriptsOptions): Promise<void> {
  const setup = parseScriptsConfig(options);
  if (isTerminal(2)) line = new ProgressDisplay(files.length, setup);
  // The batch stops the scripts; listening keeps the exit status ours.
  // A shell has its background jobs ignore SIGINT, but they may still be sent it.
  const nohup = isIgnored("SIGHUP");
  for (const signal of STOP_SIGNALS) {
    if (signal === "SIGHUP" && nohup) continue;
    process.on(signal, function note() {
      interruptedStatus ??= 128 + constants.signals[signal];
      // Later, a repeat is to end us even if a stalled reader holds us up.
      startTimer(MAX_STOP_MS, () => {
        line?.close();
        process.off(signal, note);
      }, true);
    });
  }
  try {
    await new ScriptRun(setup, line).run(files);
  } finally {
    line?.close();
  }
}

/** Says what went wrong, and gives the exit status. */
function report(error: Error): number {
  if (error instanceof ScriptError) {
    error.message.split("\n").forEach(printMessage);
    return interruptedStatus ?? 1;
  }
  if (interruptedStatus) return interruptedStatus;
  // The reader has left, as `head` does: end quietly, as SIGPIPE would.
  if (errorCodeOf(error) === "EPIPE") return 141;
  printMessage(error.message.replaceAll("\n", " "));
  return error instanceof TypeError || error instanceof RangeError
    ? USAGE_MISTAKE
    : 1;
}

// After a hang-up there is no terminal to write to, and nobody to tell.
process.stderr.on("error", noop);
main().then(() => interruptedStatus, report).then((status) => {
  if (status !== USAGE_MISTAKE && status !== HUNG_UP) line?.printSummary();
  process.exitCode = status ?? 0;
});
