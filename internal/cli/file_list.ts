// Reads the lists of `--files-from`, as editors save them and tools print them.
import { Buffer, isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import process from "node:process";
import { errorCodeOf } from "../os/platform.ts";
import { throwCannotRun } from "../scripts/options.ts";
import {
  exists,
  hasParentSegment,
  resolvePath,
  resolveScriptPath,
} from "../scripts/script_file.ts";

const MAX_LIST_MEBIBYTES = 32;
const MAX_LISTED_FILES = 1_000_000;

/** Git also escapes a backslash and a quote, and other bytes in octal. */
const GIT_LETTER_ESCAPES: Record<string, string> = {
  a: "\x07",
  b: "\b",
  t: "\t",
  n: "\n",
  v: "\v",
  f: "\f",
  r: "\r",
};

interface ListEntry {
  text: string;
  /** The line number or, in a list separated by NUL, the position from 1. */
  position: number;
  separator: "nul" | "newline";
}

/** Its message completes a sentence that starts with the list's name. */
class InvalidListError extends Error {}

/**
 * Returns the names in a file, or in standard input if `source` is "-". Throws a
 * `TypeError` if the list cannot be read, or names a file that cannot be run.
 */
export async function readFileList(source: string): Promise<string[]> {
  const listName = source === "-"
    ? "the list on standard input"
    : `the list ${JSON.stringify(source)}`;
  let entries: ListEntry[];
  try {
    entries = splitIntoEntries(decodeList(await readAllBytes(source)));
  } catch (error) {
    throwCannotRun(`${listName} ${describeReadError(error as Error)}`);
  }
  return entries.flatMap((entry) => {
    const { text } = entry;
    // Only tools separate names by NUL, and they write each name exactly.
    const isExact = entry.separator === "nul";
    const existing = (isExact ? [text] : candidateNamesFor(text)).find(exists);
    const isSkippable = text.trim() === "" || (!isExact && isComment(text));
    if (!existing && isSkippable) return [];
    const file = existing ?? text;
    const listedAt = `, ${describePosition(entry)} of ${listName},`;
    resolveScriptPath(file, { listedAt });
    return file;
  });
}

function describeReadError(error: Error): string {
  if (error instanceof InvalidListError) return error.message;
  const code = errorCodeOf(error);
  if (code === "ENOENT") return "does not exist";
  if (code === "EISDIR") return "is a folder";
  return `cannot be read: ${(error as Error).message}`;
}

async function readAllBytes(source: string): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  const input = source === "-"
    ? process.stdin
    : createReadStream(hasParentSegment(source) ? resolvePath(source) : source);
  for await (const chunk of input) {
    size += chunk.length;
    if (size > MAX_LIST_MEBIBYTES * 2 ** 20) {
      throw new InvalidListError(`is larger than ${MAX_LIST_MEBIBYTES} MiB`);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function decodeList(bytes: Buffer): string {
  const byteOrder = detectUtf16ByteOrder(bytes);
  if (!byteOrder) return tryDecodeWindows1252(bytes) ?? bytes.toString("utf8");
  if (bytes.length % 2 === 1) {
    throw new InvalidListError("is UTF-16, and is cut short");
  }
  return (byteOrder === "BE" ? bytes.swap16() : bytes).toString("utf16le");
}

/** Succeeds only if the bytes are not UTF-8, and every line then names a file. */
function tryDecodeWindows1252(bytes: Buffer): string | undefined {
  if (isUtf8(bytes)) return undefined;
  const text = new TextDecoder("windows-1252").decode(bytes);
  const isValidLine = (line: string) =>
    !line.trim() || isComment(line) || candidateNamesFor(line).some(exists);
  return text.split(/[\r\n]/).every(isValidLine) ? text : undefined;
}

function detectUtf16ByteOrder(bytes: Buffer): "LE" | "BE" | undefined {
  const byteOrderMark = bytes.toString("hex", 0, 2);
  if (byteOrderMark === "fffe") return "LE";
  if (byteOrderMark === "feff") return "BE";
  // Paths are mostly ASCII, so in UTF-16 every other byte is zero.
  const sample = bytes.subarray(0, 1024);
  const countZeros = (parity: number) =>
    sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  // Very short names that are separated by NUL have the same pattern.
  const names = sample.toString().split("\0").slice(0, -1);
  if (names.every(exists)) return undefined;
  if (countZeros(1) > sample.length / 4) return "LE";
  return countZeros(0) > sample.length / 4 ? "BE" : undefined;
}

function splitIntoEntries(list: string): ListEntry[] {
  const separator = list.includes("\0") ? "nul" : "newline";
  // Lists that were concatenated have a byte-order mark where each one began.
  const entryPattern = separator === "nul"
    ? /\uFEFF?([^\0]*)\0?/g
    : /\uFEFF*([^\r\n]*)\r?\n?/g;
  const entries: ListEntry[] = [];
  let position = 0;
  for (const [, text] of list.matchAll(entryPattern)) {
    position++;
    if (!text) continue;
    const entry: ListEntry = { text, position, separator };
    if (text.includes("\uFFFD") && !isComment(text) && !exists(text)) {
      const where = describePosition(entry);
      throw new InvalidListError(
        `has, ${where}, bytes that are not UTF-8: save it as UTF-8`,
      );
    }
    entries.push(entry);
    if (entries.length > MAX_LISTED_FILES) {
      throw new InvalidListError(`names more than ${MAX_LISTED_FILES} files`);
    }
  }
  return entries;
}

function describePosition({ position, separator }: ListEntry): string {
  return separator === "nul" ? `as name ${position}` : `on line ${position}`;
}

function isComment(line: string): boolean {
  return line.trimStart().startsWith("#");
}

/** Returns the file names that a line may stand for, in the order to try them. */
function candidateNamesFor(line: string): string[] {
  const trimmed = line.trim();
  const [, quoted] = trimmed.match(/^"(.*)"$/s) ?? [];
  return [line, trimmed, ...quoted ? [quoted, unescapeGitPath(quoted)] : []];
}

/** An octal escape is one byte of UTF-8, so this works on bytes. */
function unescapeGitPath(quoted: string): string {
  const bytes = Buffer.from(quoted).toString("latin1").replace(
    /\\(?:([0-3][0-7]{2})|([abtnvfr"\\]))/g,
    (_, octal, letter) =>
      octal
        ? String.fromCharCode(parseInt(octal, 8))
        : GIT_LETTER_ESCAPES[letter] ?? letter,
  );
  return Buffer.from(bytes, "latin1").toString();
}
