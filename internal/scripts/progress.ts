import process from "node:process";
import type { Onlooker } from "./batch.ts";
import type { Setup } from "./options.ts";
import { takesColour } from "./terminal.ts";

const SAVE_CURSOR = "\x1b7";
const RESTORE_CURSOR = "\x1b8";
const CLEAR_LINE = "\x1b[2K";
const BAR_WIDTH = 20;

/**
 * Shows progress on the terminal's last row. That row is taken out of the
 * scrolling region, so scripts can write straight to the terminal above it.
 */
export class ProgressLine implements Onlooker {
  readonly #total: number;
  readonly #setup: Setup;
  readonly #coloured = takesColour(2);
  #started = 0;
  #done = 0;
  /** The height for which the last row was reserved. */
  #rows = 0;
  readonly #redraw = () => this.show(this.#done);

  constructor(total: number, setup: Setup) {
    this.#setup = setup;
    this.#total = total;
    process.stderr.on("resize", this.#redraw);
  }

  started(): void {
    this.#started++;
    this.#redraw();
  }

  runsAgain(why: string, attempt: number): void {
    // With no row of its own, the line is where this will be written.
    if (!this.#rows) write(CLEAR_LINE);
    say(
      `${why}; running it again, attempt ${attempt} of ${this.#setup.attempts}`,
    );
    this.#redraw();
  }

  show(done: number): void {
    const { rows } = process.stderr;
    this.#done = done;
    // A terminal that does not tell its size gets a line that output overwrites.
    if (!(rows > 2)) return write(`${CLEAR_LINE}${this.#text()}\r`);
    if (rows !== this.#rows) {
      // Down and up again, which frees a row if the cursor is on the last one.
      write(
        `\x1bD\x1b[A\x1b[J${SAVE_CURSOR}\x1b[1;${rows - 1}r${RESTORE_CURSOR}`,
      );
      this.#rows = rows;
    }
    write(this.#onLastRow(this.#text()));
  }

  clear(): void {
    process.stderr.off("resize", this.#redraw);
    write(this.#rows ? this.#onLastRow("\x1b[r") : CLEAR_LINE);
  }

  #onLastRow(text: string): string {
    return `${SAVE_CURSOR}\x1b[${this.#rows};1H${CLEAR_LINE}${text}${RESTORE_CURSOR}`;
  }

  #text(): string {
    const running = this.#started - this.#done;
    const waiting = this.#total - this.#started;
    const width = (process.stderr.columns || Infinity) - 1;
    const count = [
      `${this.#done}/${this.#total} done`,
      running + waiting > 0 ? `, ${running} running, ${waiting} waiting` : "",
      waiting > 0 ? ` (${this.#setup.limit} at a time)` : "",
    ].join("").slice(0, width);
    const room = width - count.length - 3;
    if (room < BAR_WIDTH) return count;
    const filled = Math.floor(BAR_WIDTH * this.#done / this.#total);
    const bar = "#".repeat(filled).padEnd(BAR_WIDTH, "-");
    return this.#coloured
      ? `[\x1b[32m${bar}\x1b[39m] ${count}`
      : `[${bar}] ${count}`;
  }
}

/** Tells the user something, as the command. */
export function say(line: string): void {
  write(`bide-parallel: ${line}\n`);
}

function write(text: string): void {
  process.stderr.write(text);
}
