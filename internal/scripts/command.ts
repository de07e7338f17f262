// What runs each file.
import { Buffer } from "node:buffer";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { basename } from "node:path";
import process from "node:process";
import type { Setup } from "./options.ts";
import { bun, deno } from "./runtime.ts";

/** More than any system reads of a `#!` line. */
const LONGEST_SHEBANG = 1024;

const RUNTIME = /^(node(js)?|deno|bun)(-?[\d.]+)?(\.exe)?$/;

/** All the words that run a script. */
export function wordsFor(path: string, { command, args }: Setup): string[] {
  const words = command ?? interpreterOf(path) ??
    (deno ? [process.execPath, "run"] : [process.execPath]);
  // Bun takes a first `--` for itself.
  const shield = bun && words[0] === process.execPath && args[0] === "--";
  return [...words, path, ...shield ? ["--"] : [], ...args];
}

/** What a file asks to be run by, unless that is a JavaScript runtime. */
export function interpreterOf(path: string): string[] | undefined {
  // As on Linux, all that follows the interpreter is one argument.
  const [, program, argument] =
    headOf(path).match(/^\uFEFF?#![ \t]*(\S+)[ \t]*([^\r\n\0]*)/) ?? [];
  if (!program) return /\.sh$/i.test(path) ? ["sh"] : undefined;
  const rest = argument!.trim();
  const named = basename(program) === "env" ? programOfEnv(rest) : program;
  if (RUNTIME.test(basename(named))) return undefined;
  return rest ? [program, rest] : [program];
}

function programOfEnv(argument: string): string {
  const settings =
    /^(?:-S\s*|-[uC]\s+\S+\s+|-\S*\s+|\w+=(?:"[^"]*"|'[^']*'|\S)*\s+)*/;
  return argument.replace(settings, "").split(/\s/)[0]!;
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
