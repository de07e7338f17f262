// What runs each file.
import { Buffer } from "node:buffer";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { basename } from "node:path";
import process from "node:process";
import { type ScriptsConfig, throwCannotRun } from "./options.ts";
import { bun, deno, isCompiled } from "../os/platform.ts";
import type { ScriptFile } from "./script_file.ts";
import { captureStdout } from "../os/spawn.ts";

/** More than any system reads of a `#!` line. */
const LONGEST_SHEBANG = 1024;

const RUNTIME = /^(node(js)?|deno|bun)(-?[\d.]+)?(\.exe)?$/;
const OTHER_LANGUAGE = /\.(py|rb|pl|php|ps1)$/i;
const SETTINGS_OF_ENV =
  /^(?:-S\s*|-[uC]\s+\S+\s+|-\S*\s+|\w+=(?:"[^"]*"|'[^']*'|\S)*\s+)*/;

interface Shebang {
  interpreter: string;
  /** As on Linux, all that follows the interpreter. */
  argument: string;
  /** The interpreter, or what `env` is to run. */
  program: string;
  givesFlags: boolean;
}

/** The commands of one run. */
export class CommandResolver {
  readonly #setup: ScriptsConfig;
  readonly #isInstalled = new Map<string, boolean>();

  constructor(setup: ScriptsConfig) {
    this.#setup = setup;
  }

  /** Throws if it would go to a runtime that cannot run it. */
  checkRunnable({ file, path }: ScriptFile): void {
    if (this.#setup.command) return;
    const name = JSON.stringify(file);
    if (OTHER_LANGUAGE.test(path) && !shebangOf(path)) {
      throwCannotRun(
        `${name} has no #! line to say what runs it: give 'cmd' (--cmd)`,
      );
    }
    if (isCompiled() && !this.#askedFor(path)) {
      throwCannotRun(
        `this program is compiled, and would start itself in place of ${name}: give 'cmd'`,
      );
    }
  }

  commandLineFor(path: string): string[] {
    const { command, args } = this.#setup;
    const words = command ?? this.#askedFor(path) ??
      (deno ? [process.execPath, "run"] : [process.execPath]);
    // Bun takes a first `--` for itself.
    const shield = bun && words[0] === process.execPath && args[0] === "--";
    return [...words, path, ...shield ? ["--"] : [], ...args];
  }

  /** What a file asks to be run by, unless the running runtime will do. */
  #askedFor(path: string): string[] | undefined {
    const line = shebangOf(path);
    if (!line) return /\.sh$/i.test(path) ? ["sh"] : undefined;
    const { interpreter, argument, program, givesFlags } = line;
    if (!RUNTIME.test(basename(program))) {
      return argument ? [interpreter, argument] : [interpreter];
    }
    if (!givesFlags || !this.#has(program)) return undefined;
    // As macOS splits them. Left as one word, no runtime would take them.
    const words = argument.startsWith("-S")
      ? [argument]
      : argument.split(/\s+/);
    return [interpreter, ...words];
  }

  /** By trying it, as a runtime's permissions may hide PATH and its folders. */
  #has(program: string): boolean {
    const { uid, gid } = this.#setup;
    const isThere = this.#isInstalled.get(program) ??
      captureStdout(program, ["--version"], { uid, gid }) !== undefined;
    this.#isInstalled.set(program, isThere);
    return isThere;
  }
}

function shebangOf(path: string): Shebang | undefined {
  const [, interpreter, rest] =
    headOf(path).match(/^\uFEFF?#![ \t]*(\S+)[ \t]*([^\r\n\0]*)/) ?? [];
  if (!interpreter) return undefined;
  const argument = rest!.trim();
  const [program, ...words] = basename(interpreter) === "env"
    ? argument.replace(SETTINGS_OF_ENV, "").split(/\s+/)
    : [interpreter, ...argument.split(/\s+/)];
  const givesFlags = words.some((word) => word.startsWith("-"));
  return { interpreter, argument, program: program!, givesFlags };
}

function headOf(path: string): string {
  let fd: number | undefined;
  try {
    // Reading a pipe would take its content away from the script.
    if (!statSync(path).isFile()) return "";
    const head = Buffer.alloc(LONGEST_SHEBANG);
    return head.toString(
      "utf8",
      0,
      readSync(fd = openSync(path, "r"), head, 0, head.length, 0),
    );
  } catch {
    // Whatever runs the file says better what is wrong with it.
    return "";
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
