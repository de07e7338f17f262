import type { ScriptStatus } from "../scripts/run.ts";
import type { ScriptFile } from "../scripts/script_file.ts";

const BAR_WIDTH = 20;

/** The bar and the counts give way, until the names have at least this much. */
const ROOM_FOR_NAMES = 12;

/** How a run stands, in words. */
export class RunStatus {
  readonly #total: number;
  readonly #limit: number;
  readonly #running = new Set<ScriptFile>();
  readonly #ended = { passed: 0, failed: 0, stopped: 0 };
  readonly #startedAt = performance.now();

  constructor(total: number, limit: number) {
    this.#total = total;
    this.#limit = limit;
  }

  start(script: ScriptFile): void {
    this.#running.add(script);
  }

  end(script: ScriptFile, ending: ScriptStatus): void {
    this.#running.delete(script);
    this.#ended[ending]++;
  }

  /** No wider than `width`. */
  row(width: number, coloured: boolean): string {
    const { failed } = this.#ended;
    const running = this.#running.size;
    const waiting = this.#total - this.#done - running;
    const brief = `${this.#done}/${this.#total} done${
      failed ? `, ${failed} failed` : ""
    }`;
    const full = [
      brief,
      running + waiting > 0 ? `, ${running} running, ${waiting} waiting` : "",
      waiting > 0 ? ` (${this.#limit} at a time)` : "",
    ].join("");
    const names = running
      ? `: ${[...this.#running].map(({ file }) => file).join(", ")}`
      : "";
    const spare = width - full.length - Math.min(names.length, ROOM_FOR_NAMES);
    const paint = (text: string, on: number, off: number) =>
      coloured && text ? `\x1b[${on}m${text}\x1b[${off}m` : text;
    const filled = Math.floor(BAR_WIDTH * this.#done / this.#total);
    const bar = paint(
      "#".repeat(filled).padEnd(BAR_WIDTH, "-"),
      failed ? 31 : 32,
      39,
    );
    const barWidth = spare >= BAR_WIDTH + 3 ? BAR_WIDTH + 3 : 0;
    const counts = fit(spare >= 0 ? full : brief, width);
    const shownNames = fit(names, width - barWidth - counts.length);
    return (barWidth ? `[${bar}] ` : "") + counts + paint(shownNames, 2, 22);
  }

  summary(): string {
    const { passed, failed, stopped } = this.#ended;
    const seconds = ((performance.now() - this.#startedAt) / 1000).toFixed(1);
    const rest = this.#total - this.#done;
    return `${passed} passed, ${failed} failed, ${stopped} stopped, ${rest} never started, in ${seconds} s`;
  }

  get #done(): number {
    const { passed, failed, stopped } = this.#ended;
    return passed + failed + stopped;
  }
}

/** Cuts text to a number of columns, with nothing in it that moves the cursor. */
function fit(text: string, columns: number): string {
  let shown = "";
  for (const letter of text) {
    // From here up a letter may be two columns wide.
    columns -= letter >= "\u1100" ? 2 : 1;
    if (columns < 0) return shown.replace(/.$/u, "…");
    shown += /\p{Cc}/u.test(letter) ? "?" : letter;
  }
  return shown;
}
