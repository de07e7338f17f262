// The lists of `--files-from`, as people save them and tools print them.
import { Buffer, isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import process from "node:process";
import { throwCannotRun } from "../scripts/options.ts";
import { errorCodeOf } from "../os/platform.ts";
import {
  exists,
  hasParentSegment,
  resolvePath,
  resolveScriptPath,
} from "../scripts/script_file.ts";

const MOST_MEBIBYTES = 32;
const MOST_FILES = 1_000_000;

/** Those of git, besides a backslash, a quote and three octal digits. */
const ESCAPES: Record<string, string> = {
  a: "\x07",
  b: "\b",
  t: "\t",
  n: "\n",
  v: "\v",
  f: "\f",
  r: "\r",
};

interface Entry {
  text: string;
  /** Counts from 1. */
  number: number;
}

class BadList extends Error {}

/** The names in a file, or with "-" in standard input. Throws `TypeError`. */
export async function readFileList(source: string): Promise<string[]> {
  const list = `the list ${
    source === "-" ? "on standard input" : JSON.stringify(source)
  }`;
  let byNul: boolean;
  let entries: Entry[];
  try {
    const text = decode(await readWhole(source));
    byNul = text.includes("\0");
    entries = split(text, byNul);
  } catch (error) {
    const { message } = error as Error;
    const problem = {
      ENOENT: "does not exist",
      EISDIR: "is a folder",
    }[errorCodeOf(error) as string] ??
      (error instanceof BadList ? message : `cannot be read: ${message}`);
    throwCannotRun(`${list} ${problem}`);
  }
  return entries.flatMap(({ text, number }) => {
    // What a tool has split by NUL is exact.
    const meant = (byNul ? [text] : spellingsOf(text)).find(exists);
    if (!meant && (text.trim() === "" || (!byNul && isComment(text)))) {
      return [];
    }
    resolveScriptPath(
      meant ?? text,
      false,
      `, ${placeOf(number, byNul)} of ${list},`,
    );
    return meant ?? text;
  });
}

async function readWhole(source: string): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  const input = source === "-"
    ? process.stdin
    : createReadStream(hasParentSegment(source) ? resolvePath(source) : source);
  for await (const chunk of input) {
    if ((size += chunk.length) > MOST_MEBIBYTES * 2 ** 20) {
      throw new BadList(`is larger than ${MOST_MEBIBYTES} MiB`);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function decode(bytes: Buffer): string {
  const order = byteOrderOfUtf16(bytes);
  if (!order) return asWindows1252(bytes) ?? bytes.toString("utf8");
  if (bytes.length % 2 === 1) throw new BadList("is UTF-16, and is cut short");
  return (order === "BE" ? bytes.swap16() : bytes).toString("utf16le");
}

/** No guess: only if it is not UTF-8, and every line then names a file. */
function asWindows1252(bytes: Buffer): string | undefined {
  if (isUtf8(bytes)) return undefined;
  const text = new TextDecoder("windows-1252").decode(bytes);
  const isSound = (line: string) =>
    !line.trim() || isComment(line) || spellingsOf(line).some(exists);
  return text.split(/[\r\n]/).every(isSound) ? text : undefined;
}

function byteOrderOfUtf16(bytes: Buffer): "LE" | "BE" | undefined {
  const mark = bytes.toString("hex", 0, 2);
  if (mark === "fffe" || mark === "feff") return mark === "fffe" ? "LE" : "BE";
  // With no mark it shows in paths, which are mostly ASCII: every other byte is 0.
  const sample = bytes.subarray(0, 1024);
  const zerosAt = (parity: number) =>
    sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  // Very short names that are split by NUL look the same.
  const names = sample.toString().split("\0").slice(0, -1);
  if (names.every(exists)) return undefined;
  if (zerosAt(1) > sample.length / 4) return "LE";
  return zerosAt(0) > sample.length / 4 ? "BE" : undefined;
}

function split(whole: string, byNul: boolean): Entry[] {
  const entries: Entry[] = [];
  // Lists that were joined have a byte-order mark where each began.
  const pieces = byNul ? /\uFEFF?([^\0]*)\0?/g : /\uFEFF*([^\r\n]*)\r?\n?/g;
  let number = 0;
  for (const [, text] of whole.matchAll(pieces)) {
    number++;
    if (!text) continue;
    if (text.includes("\uFFFD") && !isComment(text) && !exists(text)) {
      const place = placeOf(number, byNul);
      throw new BadList(
        `has, ${place}, bytes that are not UTF-8: save it as UTF-8`,
      );
    }
    if (entries.push({ text, number }) > MOST_FILES) {
      throw new BadList(`names more than ${MOST_FILES} files`);
    }
  }
  return entries;
}

function placeOf(number: number, byNul: boolean): string {
  return byNul ? `as name ${number}` : `on line ${number}`;
}

function isComment(line: string): boolean {
  return line.trimStart().startsWith("#");
}

/** What a line may mean, in the order to try. */
function spellingsOf(line: string): string[] {
  const trimmed = line.trim();
  const [, quoted] = trimmed.match(/^"(.*)"$/s) ?? [];
  return [line, trimmed, ...quoted ? [quoted, unescape(quoted)] : []];
}

/** An octal escape is one byte of UTF-8, so this works on bytes. */
function unescape(quoted: string): string {
  const bytes = Buffer.from(quoted).toString("latin1").replace(
    /\\(?:([0-3][0-7]{2})|([abtnvfr"\\]))/g,
    (_, octal, letter) =>
      octal
        ? String.fromCharCode(parseInt(octal, 8))
        : ESCAPES[letter] ?? letter,
  );
  return Buffer.from(bytes, "latin1").toString();
}
