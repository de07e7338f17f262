// Measures the peak memory of `runScripts` while it buffers output for `ordered`.
import { Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { RUNTIME, RUNTIME_FLAGS } from "../fresh_process.js";
import { assertCorrect, report } from "../measure.js";
import { path } from "../runtimes.js";

const cwd = mkdtempSync(join(tmpdir(), "bide-bench-"));

function writeScript(name, body) {
  writeFileSync(join(cwd, name), `${body}\n`);
  return name;
}

function startScripts(maxBufferMebibytes, scripts) {
  const program = path("programs/scripts_peak_memory.js");
  const args = [...RUNTIME_FLAGS, program, maxBufferMebibytes, ...scripts];
  const { stdout, stderr } = spawn(RUNTIME, args, { cwd });
  return { stdout, peakMegabytes: text(stderr).then((bytes) => bytes / 1e6) };
}

async function peakWithSlowReader(megabytesPerScript) {
  const bytes = megabytesPerScript * 1e6;
  const expected = createHash("sha1");
  const scripts = [..."abcdefghij"].map((letter) => {
    expected.update(Buffer.alloc(bytes, letter));
    const body = `head -c ${bytes} /dev/zero | tr '\\0' ${letter}`;
    return writeScript(letter, body);
  });
  const { stdout, peakMegabytes } = startScripts(16, scripts);
  const actual = createHash("sha1");
  let bytesSincePause = 0;
  for await (const chunk of stdout) {
    actual.update(chunk);
    // Pausing for 10 ms after each megabyte limits the reader to 100 MB a second.
    bytesSincePause += chunk.length;
    for (; bytesSincePause >= 1e6; bytesSincePause -= 1e6) await sleep(10);
  }
  assertCorrect(actual.digest("hex") === expected.digest("hex"), "slow reader");
  return await peakMegabytes;
}

/** The second script's output is buffered until it finishes, or for 10 s at most. */
async function peakWithSmallWrites(lineCount) {
  rmSync(join(cwd, "done"), { force: true });
  const { stdout, peakMegabytes } = startScripts(1, [
    writeScript(
      "waiter",
      "for i in $(seq 100); do [ -e done ] || sleep 0.1; done",
    ),
    // The short sleep makes each line arrive as a separate chunk.
    writeScript(
      "writer",
      `perl -e '$| = 1; for (1..${lineCount}) { print "line\\n"; select undef, undef, undef, 1e-5 }'; touch done`,
    ),
  ]);
  const output = await text(stdout);
  assertCorrect(output === "line\n".repeat(lineCount), "small writes");
  return await peakMegabytes;
}

report(
  {
    title:
      "Peak memory: ten `ordered` scripts, a slow reader, `maxBuffer` 16 MiB",
    unit: "MB",
    values: {
      "5 MB per script": await peakWithSlowReader(5),
      "20 MB per script": await peakWithSlowReader(20),
    },
  },
  {
    title: "Peak memory: buffered lines of 5 bytes, `maxBuffer` 1 MiB",
    unit: "MB",
    values: {
      "1 line": await peakWithSmallWrites(1),
      "30,000 lines": await peakWithSmallWrites(30_000),
    },
  },
);
rmSync(cwd, { recursive: true });
