import type { ScriptStatus } from "../scripts/run.ts";
import type { ScriptFile } from "../scripts/script_file.ts";

const BAR_WIDTH = 20;

/** The bar takes two brackets and a space as well. */
const BAR_TOTAL_WIDTH = BAR_WIDTH + 3;

/** The bar and the detailed counts are dropped to leave this much for file names. */
const MIN_NAMES_WIDTH = 12;

/** The escape codes that turn a text style on and off. */
type StyleCodes = readonly [on: number, off: number];

const RED: StyleCodes = [31, 39];
const GREEN: StyleCodes = [32, 39];
const DIM: StyleCodes = [2, 22];

/** Counts the scripts of a run by status, and formats the counts as text. */
export class RunStatus {
  readonly #totalCount: number;
  readonly #concurrency: number;
  readonly #runningScripts = new Set<ScriptFile>();
  readonly #countByStatus = { passed: 0, failed: 0, stopped: 0 };
  readonly #startedAt = performance.now();

  constructor(totalCount: number, concurrency: number) {
    this.#totalCount = totalCount;
    this.#concurrency = concurrency;
  }

  recordStart(script: ScriptFile): void {
    this.#runningScripts.add(script);
  }

  recordEnd(script: ScriptFile, status: ScriptStatus): void {
    this.#runningScripts.delete(script);
    this.#countByStatus[status]++;
  }

  /** Formats the progress as one row of at most `width` columns. */
  formatRow(
    { width, useColour }: { width: number; useColour: boolean },
  ): string {
    const total = this.#totalCount;
    const done = this.#doneCount;
    const { failed } = this.#countByStatus;
    const running = this.#runningScripts.size;
    const waiting = total - done - running;

    let briefCounts = `${done}/${total} done`;
    if (failed > 0) briefCounts += `, ${failed} failed`;
    let fullCounts = briefCounts;
    if (done < total) fullCounts += `, ${running} running, ${waiting} waiting`;
    if (waiting > 0) fullCounts += ` (${this.#concurrency} at a time)`;
    const files = Array.from(this.#runningScripts, ({ file }) => file);
    const names = running > 0 ? `: ${files.join(", ")}` : "";

    const spareWidth = width - fullCounts.length -
      Math.min(names.length, MIN_NAMES_WIDTH);
    const barWidth = spareWidth >= BAR_TOTAL_WIDTH ? BAR_TOTAL_WIDTH : 0;
    const counts = truncate(spareWidth >= 0 ? fullCounts : briefCounts, width);
    const shownNames = truncate(names, width - barWidth - counts.length);

    const styled = (text: string, [on, off]: StyleCodes) =>
      useColour && text ? `\x1b[${on}m${text}\x1b[${off}m` : text;
    const filled = "#".repeat(Math.floor(BAR_WIDTH * done / total));
    const bar = styled(filled.padEnd(BAR_WIDTH, "-"), failed > 0 ? RED : GREEN);
    return (barWidth > 0 ? `[${bar}] ` : "") + counts + styled(shownNames, DIM);
  }

  formatSummary(): string {
    const { passed, failed, stopped } = this.#countByStatus;
    const seconds = ((performance.now() - this.#startedAt) / 1000).toFixed(1);
    const unstarted = this.#totalCount - this.#doneCount;
    return `${passed} passed, ${failed} failed, ${stopped} stopped, ${unstarted} never started, in ${seconds} s`;
  }

  get #doneCount(): number {
    const { passed, failed, stopped } = this.#countByStatus;
    return passed + failed + stopped;
  }
}

/** Cuts text to a number of columns, and replaces its control characters. */
function truncate(text: string, columns: number): string {
  let shown = "";
  for (const character of text) {
    // A character from U+1100 upwards may be two columns wide.
    columns -= character >= "\u1100" ? 2 : 1;
    if (columns < 0) return shown.replace(/.$/u, "…");
    shown += /\p{Cc}/u.test(character) ? "?" : character;
  }
  return shown;
}
