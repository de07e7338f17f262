import process from "node:process";
import type { RunObserver, ScriptStatus } from "../scripts/run.ts";
import type { ScriptsConfig } from "../scripts/options.ts";
import type { ScriptFile } from "../scripts/script_file.ts";
import { RunStatus } from "./run_status.ts";
import { supportsColour } from "../scripts/terminal.ts";

const SAVE_CURSOR = "\x1b7";
const RESTORE_CURSOR = "\x1b8";
const CLEAR_LINE = "\x1b[2K";

/**
 * Shows progress on the terminal's last row. That row is taken out of the
 * scrolling region, so scripts can write straight to the terminal above it.
 */
export class ProgressDisplay implements RunObserver {
  readonly #tally: RunStatus;
  readonly #setup: ScriptsConfig;
  readonly #coloured = supportsColour(2);
  /** The height for which the last row was reserved. */
  #rows = 0;
  #cleared = false;

  constructor(total: number, setup: ScriptsConfig) {
    this.#setup = setup;
    this.#tally = new RunStatus(total, setup.concurrency);
    process.stderr.on("resize", this.#redraw);
  }

  onScriptStart(script: ScriptFile): void {
    this.#tally.start(script);
    this.#redraw();
  }

  onScriptEnd(script: ScriptFile, ending: ScriptStatus): void {
    this.#tally.end(script, ending);
    this.#redraw();
  }

  onScriptRetry(why: string, attempt: number): void {
    // With no row of its own, the line is where this will be written.
    if (!this.#rows) write(CLEAR_LINE);
    printMessage(
      `${why}; running it again, attempt ${attempt} of ${this.#setup.attempts}`,
    );
    this.#redraw();
  }

  /** For good. */
  close(): void {
    if (this.#cleared) return;
    this.#cleared = true;
    process.stderr.off("resize", this.#redraw);
    write(this.#rows ? this.#onLastRow("\x1b[r") : CLEAR_LINE);
  }

  printSummary(): void {
    // A row of spaces wraps only if the cursor is past a "^C" or a script's text.
    write(`${" ".repeat(process.stderr.columns || 0)}\r${CLEAR_LINE}`);
    printMessage(this.#tally.summary());
  }

  readonly #redraw = (): void => {
    if (this.#cleared) return;
    const { rows, columns } = process.stderr;
    const text = this.#tally.row((columns || 80) - 1, this.#coloured);
    // A terminal that does not tell its size gets a line that output overwrites.
    if (!(rows > 2)) return write(`${CLEAR_LINE}${text}\r`);
    if (rows !== this.#rows) {
      // Down and up again, which frees a row if the cursor is on the last one.
      write(
        `\x1bD\x1b[A\x1b[J${SAVE_CURSOR}\x1b[1;${rows - 1}r${RESTORE_CURSOR}`,
      );
      this.#rows = rows;
    }
    write(this.#onLastRow(text));
  };

  #onLastRow(text: string): string {
    return `${SAVE_CURSOR}\x1b[${this.#rows};1H${CLEAR_LINE}${text}${RESTORE_CURSOR}`;
  }
}

/** Tells the user something, as the command. */
export function printMessage(line: string): void {
  write(`bide-parallel: ${line}\n`);
}

function write(text: string): void {
  process.stderr.write(text);
}
