import { fstatSync } from "node:fs";
import { isatty } from "node:tty";
import { type OutputFd, STDERR, STDOUT, writeAllSync } from "../os/write.ts";
import { RESET_COLOURS } from "./colour_tracker.ts";
import type { ScriptFile } from "./script_file.ts";
import { readEnv } from "../os/environment.ts";

/** Cyan, yellow, magenta, green and blue. Red would look like a failure. */
const LABEL_COLOUR_CODES = [36, 33, 35, 32, 34];

/** A longer name is not aligned with the others, as it would indent every line. */
const MAX_ALIGNED_LABEL_WIDTH = 40;

export function isTerminal(fd: OutputFd): boolean {
  return isatty(fd) && readEnv("TERM") !== "dumb";
}

export function supportsColour(fd: OutputFd): boolean {
  return isTerminal(fd) && !readEnv("NO_COLOR") &&
    !readEnv("NODE_DISABLE_COLORS") &&
    !["0", "false"].includes(readEnv("FORCE_COLOR") ?? "");
}

/** Returns a function that resets the terminal's colours, if there is a terminal. */
export function createColourReset(): (() => void) | undefined {
  const fd = ([STDOUT, STDERR] as const).find(supportsColour);
  return fd && (() => writeAllSync(fd, RESET_COLOURS));
}

/** The colours and alignment of piped output. Only a terminal gets either. */
export class OutputStyle {
  /** Variables to add to each script's environment. */
  readonly extraEnv: Record<string, string> | undefined;
  readonly #supportsColourByFd = {
    [STDOUT]: supportsColour(STDOUT),
    [STDERR]: supportsColour(STDERR),
  };
  readonly #labelWidth: number;

  constructor(files: string[]) {
    // FORCE_COLOR affects both streams, so neither may be a pipe or a file.
    const forcesColour = this.#supportsColourByFd[STDOUT] &&
      (this.#supportsColourByFd[STDERR] || isCharacterDevice(STDERR)) &&
      readEnv("FORCE_COLOR") === undefined;
    this.extraEnv = forcesColour ? { FORCE_COLOR: "1" } : undefined;
    this.#labelWidth = files.reduce(
      (widest, { length }) =>
        length > MAX_ALIGNED_LABEL_WIDTH ? widest : Math.max(widest, length),
      0,
    );
  }

  labelFor({ file, index }: ScriptFile, fd: OutputFd): string {
    if (!this.#supportsColourByFd[fd]) return `${file}: `;
    const colour = LABEL_COLOUR_CODES[index % LABEL_COLOUR_CODES.length];
    const padding = " ".repeat(Math.max(this.#labelWidth - file.length, 0) + 1);
    return `\x1b[${colour}m${file}:\x1b[39m${padding}`;
  }
}

function isCharacterDevice(fd: OutputFd): boolean {
  try {
    return fstatSync(fd).isCharacterDevice();
  } catch {
    return false;
  }
}
