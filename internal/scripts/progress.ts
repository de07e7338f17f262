import process from "node:process";
import { deno } from "./runtime.ts";

const SAVE_CURSOR = "\x1b7";
const RESTORE_CURSOR = "\x1b8";
const CLEAR_LINE = "\x1b[2K";
const BAR_WIDTH = 20;

/**
 * Shows progress on the terminal's last row. That row is taken out of the
 * scrolling region, so scripts can write straight to the terminal above it.
 */
export class ProgressLine {
  readonly #total: number;
  #done = 0;
  /** The height for which the last row was reserved. */
  #rows = 0;
  readonly #redraw = () => this.show(this.#done);

  constructor(total: number) {
    this.#total = total;
    process.stderr.on("resize", this.#redraw);
    this.show(0);
  }

  static isWanted(): boolean {
    return process.stderr.isTTY === true && terminalType() !== "dumb";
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
    const count = `${this.#done}/${this.#total} done`;
    const room = (process.stderr.columns || Infinity) - count.length - 4;
    if (room < BAR_WIDTH) return count;
    const filled = Math.floor(BAR_WIDTH * this.#done / this.#total);
    const bar = "#".repeat(filled).padEnd(BAR_WIDTH, "-");
    return process.env.NO_COLOR
      ? `[${bar}] ${count}`
      : `[\x1b[32m${bar}\x1b[39m] ${count}`;
  }
}

// Not worth a permission prompt on Deno, where NO_COLOR needs none.
function terminalType(): string | undefined {
  const access = deno?.permissions.querySync({ name: "env", variable: "TERM" });
  return access && access.state !== "granted" ? undefined : process.env.TERM;
}

function write(text: string): void {
  process.stderr.write(text);
}
