import { fstatSync } from "node:fs";
import process from "node:process";
import { isatty } from "node:tty";
import { deno } from "../os/platform.ts";
import type { ScriptFile } from "./script_file.ts";
import { captureStdout } from "../os/spawn.ts";
import type { OutputFd } from "../os/write.ts";

/** Cyan, yellow, magenta, green and blue. Red would look like a failure. */
const COLOURS = [36, 33, 35, 32, 34];

/** One very long name is not worth pushing every line aside for. */
const WIDEST_LABEL = 40;

export function isTerminal(fd: OutputFd): boolean {
  return isatty(fd) && readEnv("TERM") !== "dumb";
}

export function supportsColour(fd: OutputFd): boolean {
  return isTerminal(fd) && !readEnv("NO_COLOR") &&
    !readEnv("NODE_DISABLE_COLORS") &&
    !["0", "false"].includes(readEnv("FORCE_COLOR")!);
}

/** Where Deno would stop to ask, a child tells: every script inherits it anyway. */
function readEnv(variable: string): string | undefined {
  const state = deno && !variable.endsWith("_COLOR")
    ? deno.permissions.querySync({ name: "env", variable }).state
    : "granted";
  if (state === "granted") return process.env[variable];
  if (state === "prompt") {
    return captureStdout("printenv", [variable])?.trimEnd();
  }
  return undefined;
}

/** How the scripts' output is dressed, which is not at all unless on a terminal. */
export class OutputStyle {
  /** To be added to the environment of a script whose output is piped. */
  readonly env: Record<string, string> | undefined;
  readonly #coloured = { 1: supportsColour(1), 2: supportsColour(2) };
  readonly #width: number;

  constructor(files: string[]) {
    // The variable reaches both streams, so neither may be a pipe or a file.
    const forces = this.#coloured[1] && (this.#coloured[2] || isDevice(2)) &&
      readEnv("FORCE_COLOR") === undefined;
    this.env = forces ? { FORCE_COLOR: "1" } : undefined;
    this.#width = files.reduce(
      (widest, { length }) =>
        length > WIDEST_LABEL ? widest : Math.max(widest, length),
      0,
    );
  }

  label({ file, index }: ScriptFile, fd: OutputFd): string {
    if (!this.#coloured[fd]) return `${file}: `;
    const gap = " ".repeat(Math.max(this.#width - file.length, 0) + 1);
    return `\x1b[${COLOURS[index % COLOURS.length]}m${file}:\x1b[39m${gap}`;
  }
}

function isDevice(fd: OutputFd): boolean {
  try {
    return fstatSync(fd).isCharacterDevice();
  } catch {
    return false;
  }
}
