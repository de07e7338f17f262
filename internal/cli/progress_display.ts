import process from "node:process";
import { STDERR } from "../os/write.ts";
import type { ScriptsConfig } from "../scripts/options.ts";
import type { RunObserver, ScriptStatus } from "../scripts/run.ts";
import type { ScriptFile } from "../scripts/script_file.ts";
import { supportsColour } from "../scripts/terminal.ts";
import { RunStatus } from "./run_status.ts";

const SAVE_CURSOR = "\x1b7";
const RESTORE_CURSOR = "\x1b8";
const CLEAR_LINE = "\x1b[2K";
const CLEAR_BELOW = "\x1b[J";
const RESET_SCROLL_REGION = "\x1b[r";

/** Moves down and up again, which scrolls if the cursor is on the last row. */
const MOVE_OFF_LAST_ROW = "\x1bD\x1b[A";

/**
 * Shows progress on the terminal's last row. That row is taken out of the
 * scrolling region, so scripts can write straight to the terminal above it.
 */
export class ProgressDisplay implements RunObserver {
  readonly #status: RunStatus;
  readonly #maxAttempts: number;
  readonly #useColour = supportsColour(STDERR);
  /** The number of the row that shows the progress, once one is reserved. */
  #reservedRow: number | undefined;
  #isClosed = false;

  constructor(scriptCount: number, config: ScriptsConfig) {
    this.#maxAttempts = config.attempts;
    this.#status = new RunStatus(scriptCount, config.concurrency);
    process.stderr.on("resize", this.#redraw);
  }

  onScriptStart(script: ScriptFile): void {
    this.#status.recordStart(script);
    this.#redraw();
  }

  onScriptEnd(script: ScriptFile, status: ScriptStatus): void {
    this.#status.recordEnd(script, status);
    this.#redraw();
  }

  onScriptRetry(reason: string, nextAttempt: number): void {
    // With no reserved row, the progress is on the line that the message needs.
    if (!this.#reservedRow) writeToStderr(CLEAR_LINE);
    printMessage(
      `${reason}; running it again, attempt ${nextAttempt} of ${this.#maxAttempts}`,
    );
    this.#redraw();
  }

  /** Erases the progress, and stops drawing it. */
  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    process.stderr.off("resize", this.#redraw);
    if (this.#reservedRow) this.#writeOnReservedRow(RESET_SCROLL_REGION);
    else writeToStderr(CLEAR_LINE);
  }

  printSummary(): void {
    // A full row of spaces wraps only if the line has text already, such as "^C".
    writeToStderr(`${" ".repeat(process.stderr.columns || 0)}\r${CLEAR_LINE}`);
    printMessage(this.#status.formatSummary());
  }

  readonly #redraw = (): void => {
    if (this.#isClosed) return;
    const { rows, columns } = process.stderr;
    const text = this.#status.formatRow({
      width: (columns || 80) - 1,
      useColour: this.#useColour,
    });
    // A terminal of unknown size gets an ordinary line, which output overwrites.
    if (!(rows > 2)) return writeToStderr(`${CLEAR_LINE}${text}\r`);
    if (rows !== this.#reservedRow) {
      const setScrollRegion = `\x1b[1;${rows - 1}r`;
      writeToStderr(
        MOVE_OFF_LAST_ROW + CLEAR_BELOW + SAVE_CURSOR + setScrollRegion +
          RESTORE_CURSOR,
      );
      this.#reservedRow = rows;
    }
    this.#writeOnReservedRow(text);
  };

  #writeOnReservedRow(text: string): void {
    const moveToRow = `\x1b[${this.#reservedRow};1H`;
    writeToStderr(SAVE_CURSOR + moveToRow + CLEAR_LINE + text + RESTORE_CURSOR);
  }
}

/** Prints one line on standard error, after the command's name. */
export function printMessage(line: string): void {
  writeToStderr(`bide-parallel: ${line}\n`);
}

function writeToStderr(text: string): void {
  process.stderr.write(text);
}
