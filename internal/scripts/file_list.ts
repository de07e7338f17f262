// The lists of `--files-from`, as people save them.
import { Buffer } from "node:buffer";
import { createReadStream } from "node:fs";
import process from "node:process";
import { ACTION } from "./options.ts";
import { codeOf } from "./runtime.ts";
import { leadsUp, locate } from "./script.ts";

const MOST_MEBIBYTES = 32;
const MOST_FILES = 1_000_000;

/** The names in a file, or with "-" in standard input. Throws `TypeError`. */
export async function readFileList(source: string): Promise<string[]> {
  try {
    return namesIn(decode(await readWhole(source)));
  } catch (error) {
    const list = source === "-" ? "on standard input" : JSON.stringify(source);
    const problem = {
      ENOENT: "does not exist",
      EISDIR: "is a folder",
    }[codeOf(error) as string] ??
      (error instanceof BadList
        ? error.message
        : `cannot be read: ${(error as Error).message}`);
    throw new TypeError(`Cannot ${ACTION} as the list ${list} ${problem}`);
  }
}

class BadList extends Error {}

async function readWhole(source: string): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  const input = source === "-"
    ? process.stdin
    : createReadStream(leadsUp(source) ? locate(source) : source);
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
  if (!order) return bytes.toString("utf8");
  if (bytes.length % 2 === 1) throw new BadList("is UTF-16, and is cut short");
  return (order === "BE" ? bytes.swap16() : bytes).toString("utf16le");
}

function byteOrderOfUtf16(bytes: Buffer): "LE" | "BE" | undefined {
  const mark = bytes.toString("hex", 0, 2);
  if (mark === "fffe" || mark === "feff") return mark === "fffe" ? "LE" : "BE";
  // With no mark it shows in paths, which are mostly ASCII: every other byte is 0.
  const sample = bytes.subarray(0, 1024);
  const zerosAt = (parity: number) =>
    sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  if (zerosAt(1) > sample.length / 4) return "LE";
  return zerosAt(0) > sample.length / 4 ? "BE" : undefined;
}

function namesIn(text: string): string[] {
  const names: string[] = [];
  // Lists that were joined have a byte-order mark where each began.
  for (const { 0: name, index } of text.matchAll(/[^\r\n\uFEFF][^\r\n]*/g)) {
    if (name.trim() === "") continue;
    const fault = name.includes("\0")
      ? "a NUL byte: put one name on each line, in UTF-8 or UTF-16"
      : name.includes("\uFFFD") && "bytes that are not UTF-8: save it as UTF-8";
    if (fault) {
      const line = text.slice(0, index).split(/\r\n?|\n/).length;
      throw new BadList(`has, on line ${line}, ${fault}`);
    }
    if (names.push(name) > MOST_FILES) {
      throw new BadList(`names more than ${MOST_FILES} files`);
    }
  }
  return names;
}
