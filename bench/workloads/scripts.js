// Times whole processes, so it runs on Node and is told which runtime to start.
import { Buffer } from "node:buffer";
import { execFileSync, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { check, raceProcesses, report } from "../measure.js";
import { path } from "../runtimes.js";

const [host, ...flags] = process.argv.slice(2);
const cwd = mkdtempSync(join(tmpdir(), "bide-bench-"));

function script(name, body) {
  writeFileSync(join(cwd, name), `${body}\n`);
  return name;
}

const files = Array.from(
  { length: 200 },
  (_, i) => script(`${i}.sh`, "echo x"),
);
const run = (command, args, input) =>
  execFileSync(command, args, { cwd, input, encoding: "utf8" });
const onHost = (file, ...args) => run(host, [...flags, path(file), ...args]);
// What `npx` and `bunx` run, and on Deno what `/cli` is.
const CLI = host.endsWith("deno") ? "../dist/cli.js" : "../dist/cjs/cli.js";
const command = (...args) => onHost(CLI, "--cmd=sh", "--workers=2", ...args);

const values = raceProcesses(
  {
    "@bide/async": () => command(...files),
    "bare spawn loop": () => onHost("programs/bare_spawn.js", ...files),
    // It starts a shell for each command, so `.` saves it a second one.
    "concurrently": () =>
      onHost(
        "node_modules/concurrently/dist/bin/concurrently.js",
        "--raw",
        "-m",
        "2",
        ...files.map((file) => `. ./${file}`),
      ),
    "xargs -P": () => run("xargs", ["-P2", "-n1", "sh"], files.join("\n")),
  },
  (output) => output === "x\n".repeat(200),
  31,
);

async function peakMegabytes(megabytes) {
  const expected = createHash("sha1");
  const printers = [..."abcdefghij"].map((letter) => {
    for (let i = 0; i < megabytes; i++) {
      expected.update(Buffer.alloc(1e6, letter));
    }
    return script(
      letter,
      `head -c ${megabytes}000000 /dev/zero | tr '\\0' ${letter}`,
    );
  });
  const child = spawn(host, [
    ...flags,
    path("programs/scripts_peak_memory.js"),
    "16",
    ...printers,
  ], {
    cwd,
  });
  const peak = text(child.stderr);
  const actual = createHash("sha1");
  let unpaid = 0;
  for await (const chunk of child.stdout) {
    actual.update(chunk);
    // A slow reader: at most 100 MB a second.
    for (unpaid += chunk.length; unpaid >= 1e6; unpaid -= 1e6) await sleep(10);
  }
  check(actual.digest("hex") === expected.digest("hex"), "ordered output");
  return await peak / 1e6;
}

const memory = {};
for (const megabytes of [10, 100]) {
  memory[`${megabytes} MB a script`] = await peakMegabytes(megabytes);
}

const inOrder = (count) => () => {
  const listed = Array.from(
    { length: count },
    (_, i) => files[i % files.length],
  );
  return command("--ordered", ...listed) === "x\n".repeat(count);
};
const ordered = raceProcesses(
  { "200 scripts": inOrder(200), "2,000 scripts": inOrder(2_000) },
  Boolean,
  5,
);

/** The first script holds the second back, until that is done or has had to wait. */
async function peakWithSmallWrites(lines) {
  rmSync(join(cwd, "done"), { force: true });
  const scripts = [
    script("holds", "for i in $(seq 100); do [ -e done ] || sleep 0.1; done"),
    // The pause has each line read by itself.
    script(
      "chatters",
      `perl -e '$| = 1; for (1..${lines}) { print "line\\n"; select undef, undef, undef, 1e-5 }'; touch done`,
    ),
  ];
  const child = spawn(
    host,
    [...flags, path("programs/scripts_peak_memory.js"), "1", ...scripts],
    { cwd },
  );
  const [output, peak] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
  ]);
  check(output === "line\n".repeat(lines), "small writes");
  return peak / 1e6;
}

const smallWrites = {};
for (const lines of [1, 20_000, 200_000]) {
  smallWrites[lines.toLocaleString("en")] = await peakWithSmallWrites(lines);
}
rmSync(cwd, { recursive: true });

report(
  {
    title: "200 one-line shell scripts, 2 at once, whole process",
    unit: "ms",
    values,
    chart: true,
  },
  {
    title:
      "Ten `ordered` scripts into a slow reader, `maxBuffer` 16 MiB: the host's peak memory",
    unit: "MB",
    values: memory,
  },
  {
    title: "`--ordered`, one-line shell scripts, 2 at once",
    unit: "ms",
    values: ordered,
  },
  {
    title:
      "Lines of 5 bytes held back, `maxBuffer` 1 MiB: the host's peak memory",
    unit: "MB",
    values: smallWrites,
  },
);
