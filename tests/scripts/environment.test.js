// These tests cover `env`, `cwd` and BIDE_PARALLEL_SLOT, with real processes.
import { mkdirSync, realpathSync } from "node:fs";
import process from "node:process";
import { assertEquals, assertRejects } from "@std/assert";
import { runScripts } from "@bide/async/scripts";
import {
  CLI,
  hostCommand,
  printed,
  run,
  sandbox,
} from "../support/processes.js";
import { assertWarnings } from "../support/warnings.js";

Deno.test("env adds variables to the host's, as text", async () => {
  using box = sandbox();
  const value = "$(touch injected); 'a' \"b\" = \n c";
  const file = box.sh(
    "a.sh",
    'printf "%s|%s|%s" "$A" "${B-unset}" "$HOME" > out',
  );
  await runScripts([file], { env: { A: value, B: undefined } });
  assertEquals(box.read("out"), `${value}|unset|${process.env.HOME ?? ""}`);
});

Deno.test("a PATH in env is for the scripts, and cmd is found in the host's", async () => {
  using box = sandbox();
  const file = box.sh("a.sh", 'echo "$PATH" > out');
  await runScripts([file], { cmd: "sh", env: { PATH: "/absent" } });
  assertEquals(box.read("out"), "/absent\n");
});

Deno.test("--cwd is the scripts' folder, and files and --cmd are found from the host's", async () => {
  using box = sandbox();
  mkdirSync(box.path("work"));
  box.write("a.sh", "pwd -P");
  box.write("runner", '#!/bin/sh\nexec sh "$@"');
  const words = ["--cwd", "work", "--cmd", "./runner", "a.sh"];
  assertEquals(
    await run([...hostCommand(CLI), ...words], { cwd: box.dir }),
    printed(`${realpathSync(box.path("work"))}\n`),
  );
});

Deno.test("a bad cwd or variable gets one error before any script starts", async () => {
  using box = sandbox();
  const file = box.sh("a.sh", "echo ran >> out");
  for (
    const [options, text] of [
      [{ cwd: box.path("absent") }, "'cwd' must be a folder"],
      [{ cwd: file }, "'cwd' must be a folder"],
      [{ cwd: "" }, "'cwd' must be a folder"],
      [{ cwd: "a\0" }, "'cwd' must be a folder"],
      [{ env: { "A=B": "1" } }, 'have no = or NUL: received "A=B"'],
      [{ env: { "": "1" } }, "names that are not empty"],
      [{ env: { "A\0": "1" } }, "no = or NUL"],
      [{ env: { A: "\0" } }, `the variable "A" in 'env' has a NUL`],
    ]
  ) {
    const start = () =>
      runScripts([file, file], { keepGoing: true, ...options });
    await assertRejects(start, TypeError, text);
  }
  assertEquals(box.read("out"), "");
});

Deno.test("a cwd that disappears during the run is named as the problem", async () => {
  using box = sandbox();
  mkdirSync(box.path("work"));
  const file = box.sh("a.sh", "rmdir work");
  const options = { cmd: "sh", cwd: box.path("work"), concurrency: 1 };
  await assertRejects(
    () => runScripts([file, file], options),
    TypeError,
    "the working folder is gone",
  );
});

Deno.test("an env or cwd of the wrong kind is ignored with a warning", async () => {
  using box = sandbox();
  const call = (options) =>
    `await scripts.runScripts([${
      JSON.stringify(box.sh("a.sh", ":"))
    }], ${options})`;
  await assertWarnings([
    [call('{ env: "production" }'), "The option 'env' is ignored"],
    [call("{ cwd: true }"), "The option 'cwd' is ignored"],
  ]);
});

Deno.test("no two running scripts share a slot, through retries and timeouts", async () => {
  using box = sandbox();
  // A script owns a folder named for its slot until it has really gone. The
  // first attempt hangs, and outlives the signal that asks it to stop.
  const body = (name) => `
    trap '' TERM
    mkdir "slot$BIDE_PARALLEL_SLOT" || echo shared >> slots
    echo "$BIDE_PARALLEL_SLOT" >> slots
    mkdir ${name}.seen 2> /dev/null && sleep 0.5
    rmdir "slot$BIDE_PARALLEL_SLOT"`;
  const files = ["a", "b", "c", "d", "e"].map((name) =>
    box.sh(name, body(name))
  );
  await runScripts(files, {
    concurrency: 3,
    attempts: 9,
    attemptTimeout: 400,
    killTimeout: 20_000,
    env: { BIDE_PARALLEL_SLOT: "9" },
  });
  const slots = box.read("slots").trim().split("\n");
  assertEquals([...new Set(slots)].sort(), ["1", "2", "3"]);
  assertEquals(slots.length >= 2 * files.length, true);
});
