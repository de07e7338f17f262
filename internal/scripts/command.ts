import { Buffer } from "node:buffer";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { basename } from "node:path";
import process from "node:process";
import { bun, deno, isCompiled } from "../os/platform.ts";
import { captureStdout } from "../os/spawn.ts";
import { type ScriptsConfig, throwCannotRun } from "./options.ts";
import type { ScriptFile } from "./script_file.ts";
import { findExecutable } from "../os/environment.ts";

/** This is more than any system reads of a `#!` line. */
const MAX_SHEBANG_BYTES = 1024;

const JS_RUNTIME_NAME = /^(node(js)?|deno|bun)(-?[\d.]+)?(\.exe)?$/;
const OTHER_LANGUAGE_EXTENSION = /\.(py|rb|pl|php|ps1)$/i;

/** The flags and assignments that `env` takes before the program's name. */
const ENV_ARGUMENTS_PREFIX =
  /^(?:-S\s*|-[uC]\s+\S+\s+|-\S*\s+|\w+=(?:"[^"]*"|'[^']*'|\S)*\s+)*/;

/** A parsed `#!` line. */
interface Shebang {
  interpreter: string;
  /** Everything after the interpreter, which Linux passes as one argument. */
  argument: string;
  /** The interpreter, or the program that `env` is to run. */
  program: string;
  hasFlags: boolean;
}

/** Decides which command line runs each file of a run. */
export class CommandResolver {
  readonly #config: ScriptsConfig;
  readonly #isInstalledCache = new Map<string, boolean>();
  readonly #locationCache = new Map<string, string>();

  constructor(config: ScriptsConfig) {
    this.#config = config;
  }

  /** Throws if the file would be given to a runtime that cannot run it. */
  checkRunnable({ file, path }: ScriptFile): void {
    if (this.#config.command) return;
    const name = JSON.stringify(file);
    if (OTHER_LANGUAGE_EXTENSION.test(path) && !readShebang(path)) {
      throwCannotRun(
        `${name} has no #! line to say what runs it: give 'cmd' (--cmd)`,
      );
    }
    if (isCompiled() && !this.#interpreterFor(path)) {
      throwCannotRun(
        `this program is compiled, and would start itself in place of ${name}: give 'cmd'`,
      );
    }
  }

  commandLineFor(path: string): string[] {
    const { command, args } = this.#config;
    const words = command ?? this.#interpreterFor(path) ??
      (deno ? [process.execPath, "run"] : [process.execPath]);
    // Bun consumes a leading `--`, so the script needs a second one.
    const losesDashes = bun && words[0] === process.execPath &&
      args[0] === "--";
    const [executable = path, ...rest] = [...words, path];
    return [
      this.#locate(executable),
      ...rest,
      ...losesDashes ? ["--"] : [],
      ...args,
    ];
  }

  /** Spawning would search from the script's folder, and in the script's PATH. */
  #locate(executable: string): string {
    const { cwd, env } = this.#config;
    if (cwd === undefined && env.PATH === undefined) return executable;
    const path = this.#locationCache.get(executable) ??
      findExecutable(executable);
    this.#locationCache.set(executable, path);
    return path;
  }

  /** Returns the command that a file needs, unless this runtime can run it. */
  #interpreterFor(path: string): string[] | undefined {
    const shebang = readShebang(path);
    if (!shebang) return /\.sh$/i.test(path) ? ["sh"] : undefined;
    const { interpreter, argument, program, hasFlags } = shebang;
    if (!JS_RUNTIME_NAME.test(basename(program))) {
      return argument ? [interpreter, argument] : [interpreter];
    }
    if (!hasFlags || !this.#isInstalled(program)) return undefined;
    // No runtime accepts its flags as one word, so they are split as on macOS.
    const words = argument.startsWith("-S")
      ? [argument]
      : argument.split(/\s+/);
    return [interpreter, ...words];
  }

  /** Runs the program to find out, since permissions may hide PATH from us. */
  #isInstalled(program: string): boolean {
    const { uid, gid } = this.#config;
    const isInstalled = this.#isInstalledCache.get(program) ??
      captureStdout(program, ["--version"], { uid, gid }) !== undefined;
    this.#isInstalledCache.set(program, isInstalled);
    return isInstalled;
  }
}

function readShebang(path: string): Shebang | undefined {
  const [, interpreter, rest = ""] =
    readFileStart(path).match(/^\uFEFF?#![ \t]*(\S+)[ \t]*([^\r\n\0]*)/) ?? [];
  if (!interpreter) return undefined;
  const argument = rest.trim();
  const [program = "", ...words] = basename(interpreter) === "env"
    ? argument.replace(ENV_ARGUMENTS_PREFIX, "").split(/\s+/)
    : [interpreter, ...argument.split(/\s+/)];
  const hasFlags = words.some((word) => word.startsWith("-"));
  return { interpreter, argument, program, hasFlags };
}

function readFileStart(path: string): string {
  let fd: number | undefined;
  try {
    // Reading a pipe would take its content away from the script.
    if (!statSync(path).isFile()) return "";
    fd = openSync(path, "r");
    const buffer = Buffer.alloc(MAX_SHEBANG_BYTES);
    const length = readSync(fd, buffer, 0, buffer.length, 0);
    return buffer.toString("utf8", 0, length);
  } catch {
    // The command that runs the file will report the problem more precisely.
    return "";
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
