import { Buffer } from "node:buffer";
import { spawn, spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { assertEquals } from "@std/assert";
import { until } from "@bide/async";

export const runtime = globalThis.Deno
  ? "deno"
  : globalThis.Bun
  ? "bun"
  : "node";

export const entry = (name) => import.meta.resolve(`@bide/async${name}`);

/** The command's file. On Node and Bun this is the package's `bin`. */
export const CLI = fileURLToPath(
  runtime === "deno" ? entry("/cli") : new URL("cjs/cli.js", entry("")),
);

/** Returns the command line that runs a file on this runtime. */
export function hostCommand(file, permissions = ["-A"]) {
  if (runtime !== "deno") return [process.execPath, file];
  const config = fileURLToPath(new URL("deno.json", entry("")));
  return [process.execPath, "run", "-q", "-c", config, ...permissions, file];
}

/** A timer of this many milliseconds fires on SIGUSR2, in a program with `AWAIT_CUE`. */
export const ON_CUE = 777_777;

/** Code that lets a test fire an `ON_CUE` timer, so that it need not race a real one. */
export const AWAIT_CUE = `
  const realTimeout = setTimeout;
  let cuedCallback;
  globalThis.setTimeout = (callback, ms) => {
    if (ms === ${ON_CUE}) cuedCallback = callback;
    return realTimeout(callback, ms);
  };
  process.on("SIGUSR2", () => cuedCallback());`;

/** Returns the same command line with `gc()` exposed. */
export function withGc([executable, ...args]) {
  return runtime === "deno"
    ? [executable, "run", "--v8-flags=--expose-gc", ...args.slice(1)]
    : [executable, "--expose-gc", ...args];
}

/** Imports only the modules that the code names, since loading dominates a short run. */
function importsFor(code) {
  return Object.entries({
    bide: "",
    scripts: "/scripts",
    callback: "/callback",
  })
    .filter(([name]) => new RegExp(`\\b${name}\\b`).test(code))
    .map(([name, path]) =>
      `import * as ${name} from ${JSON.stringify(entry(path))};`
    )
    .join("");
}

/** Creates a temporary folder that is removed when disposed of. */
export function sandbox() {
  const dir = mkdtempSync(join(tmpdir(), "bide-"));
  const path = (name) => join(dir, name);
  const write = (name, text) => {
    writeFileSync(path(name), text, { mode: 0o755 });
    return path(name);
  };
  const read = (name) => {
    try {
      return readFileSync(path(name), "utf8");
    } catch {
      return "";
    }
  };
  return {
    dir,
    path,
    read,
    write,
    /** Writes a shell script that runs in this folder. */
    sh: (name, body) => write(name, `#!/bin/sh\ncd '${dir}'\n${body}\n`),
    /** Writes a program that can use `bide` and `scripts`, and returns its command line. */
    program: (body) =>
      hostCommand(write(
        "host.mjs",
        `import process from "node:process";
        ${importsFor(body)}
        ${body}`,
      )),
    /** Waits for `count` process ids to be in the file "pids". */
    pids: (count) =>
      until(
        () => read("pids").split(/\s+/).filter(Boolean),
        (ids) => ids.length >= count,
        { wait: 10, duration: 20_000 },
      ),
    [Symbol.dispose]: () => rmSync(dir, { recursive: true, force: true }),
  };
}

/** Returns the processes that still run, which excludes zombies. */
export function survivors(pids) {
  const args = ["-o", "pid=", "-o", "stat=", "-p", pids.join(",")];
  const { stdout, error } = spawnSync("ps", args, { encoding: "utf8" });
  if (error) throw error;
  return stdout.split("\n").filter((row) => /^\s*\d+\s+[^Z\s]/.test(row));
}

// With extra certificates, Node 20 takes half as long again to start. Deno keeps
// them, as it may have yet to download our dependency.
const FAST_STARTUP_ENV = runtime === "node" ? { NODE_EXTRA_CA_CERTS: "" } : {};

/** Starts a process. `ended` resolves with its exit code or signal, and its output. */
export function start(words, { cwd, env } = {}) {
  // This goes through `env`, because Deno would rewrite the arguments of a Deno child.
  const child = spawn("env", words, {
    cwd,
    env: { ...process.env, ...FAST_STARTUP_ENV, NO_COLOR: "1", ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("latin1").on(
      "data",
      (text) => output[name] += text,
    );
  }
  let watchdog = setTimeout(() => child.kill("SIGKILL"), 50_000);
  const ended = new Promise((resolve, reject) => {
    // Waiting longer for the output would let surviving processes end unnoticed.
    child.on("exit", () => {
      clearTimeout(watchdog);
      watchdog = setTimeout(
        reject,
        5_000,
        new Error("A survivor holds the output"),
      );
    });
    child.on("close", (code, signal) => {
      clearTimeout(watchdog);
      resolve({ status: signal ?? code, ...output });
    });
  });
  return { pid: child.pid, ended };
}

export const run = (words, options) => start(words, options).ended;

/** Runs a line of `bash`, in which "$@" is the given command. */
export const inShell = (line, words, options) =>
  run(["bash", "-o", "pipefail", "-c", line, "bash", ...words], options);

export async function runProgram(body) {
  using box = sandbox();
  return await run(box.program(body));
}

/** Returns what `run` resolves with for a success that prints only this text. */
export const printed = (stdout) => ({
  status: 0,
  stdout: Buffer.from(stdout).toString("latin1"),
  stderr: "",
});

export async function assertPrints(body, stdout) {
  assertEquals(await runProgram(body), printed(stdout));
}
