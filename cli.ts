#!/usr/bin/env node
/**
 * The `bide-parallel` command, which runs script files in parallel. Loading
 * this module runs it; `--help` lists the flags.
 *
 * On Deno it needs `--allow-run` and `--allow-read`.
 *
 * @module
 */

import { constants } from "node:os";
import process from "node:process";
import { HELP_TEXT, parseCommandLine } from "./internal/cli/flags.ts";
import {
  printMessage,
  ProgressDisplay,
} from "./internal/cli/progress_display.ts";
import { VERSION } from "./internal/cli/version.ts";
import { noop } from "./internal/core/outcome.ts";
import { errorCodeOf } from "./internal/os/platform.ts";
import { maxStopMs } from "./internal/os/process_tree.ts";
import { isIgnored, STOP_SIGNALS } from "./internal/os/signals.ts";
import { STDERR } from "./internal/os/write.ts";
import { setRefMode, startTimer } from "./internal/timers/timer.ts";
import {
  parseScriptsConfig,
  type RunScriptsOptions,
  type ScriptsConfig,
} from "./internal/scripts/options.ts";
import { ScriptRun } from "./internal/scripts/run.ts";
import { isTerminal } from "./internal/scripts/terminal.ts";
import { ScriptError } from "./script_error.ts";

const EXIT_FAILURE = 1;
const EXIT_USAGE_ERROR = 2;
const EXIT_SIGHUP = 129;
const EXIT_SIGPIPE = 141;

/** The exit status for the first stop signal, once one has been received. */
let signalExitStatus: number | undefined;
let display: ProgressDisplay | undefined;

async function main(): Promise<void> {
  const command = await parseCommandLine(process.argv.slice(2));
  if ("files" in command) await runFiles(command.files, command.options);
  else if (command.print === "help") process.stdout.write(HELP_TEXT);
  else process.stdout.write(`${VERSION}\n`);
}

async function runFiles(
  files: string[],
  options: RunScriptsOptions,
): Promise<void> {
  const config = parseScriptsConfig(options);
  if (isTerminal(STDERR)) display = new ProgressDisplay(files.length, config);
  handleStopSignals(config);
  try {
    await new ScriptRun(config, display).run(files);
  } finally {
    display?.close();
  }
}

/**
 * The run itself stops the scripts on a signal. These handlers keep the signal
 * from then killing the command, which exits with a status of its own.
 */
function handleStopSignals(config: ScriptsConfig): void {
  // An ignored SIGINT is still handled: a shell ignores it in background jobs,
  // but it can be sent to them on purpose.
  const isUnderNohup = isIgnored("SIGHUP");
  for (const signal of STOP_SIGNALS) {
    if (signal === "SIGHUP" && isUnderNohup) continue;
    process.on(signal, function onSignal() {
      signalExitStatus ??= 128 + constants.signals[signal];
      // Once the scripts are gone, a repeated signal must end the command, even
      // if a stalled reader is blocking its output.
      const timer = startTimer(maxStopMs(config), () => {
        display?.close();
        process.off(signal, onSignal);
      });
      setRefMode(timer, "unref");
    });
  }
}

/** Prints what went wrong, and returns the exit status. */
function reportError(error: Error): number {
  if (error instanceof ScriptError) {
    error.message.split("\n").forEach(printMessage);
    return signalExitStatus ?? EXIT_FAILURE;
  }
  if (signalExitStatus) return signalExitStatus;
  // The reader has closed the pipe, as `head` does, which needs no message.
  if (errorCodeOf(error) === "EPIPE") return EXIT_SIGPIPE;
  printMessage(error.message.replaceAll("\n", " "));
  return error instanceof TypeError || error instanceof RangeError
    ? EXIT_USAGE_ERROR
    : EXIT_FAILURE;
}

// After a hang-up the terminal is gone, so a failed write cannot be reported.
process.stderr.on("error", noop);
main().then(() => signalExitStatus, reportError).then((status) => {
  if (status !== EXIT_USAGE_ERROR && status !== EXIT_SIGHUP) {
    display?.printSummary();
  }
  process.exitCode = status ?? 0;
});
