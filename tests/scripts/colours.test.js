// These tests check that one script's colours never reach another's output.
import { assertEquals } from "@std/assert";
import {
  CLI,
  hostCommand,
  inShell,
  printed,
  run,
  sandbox,
} from "../support/processes.js";
import { AFTER_FILE, letters } from "../support/shell_bodies.js";

const COMMAND = hostCommand(CLI, ["--allow-run", "--allow-read"]);
const sgr = (parameters) => `\x1b[${parameters}m`;
const RED = sgr(31);
const RESET = sgr(0);

/** Runs the scripts "a" and "b", which can wait for output to reach the file "seen". */
async function runPair(flags, bodyOfA, bodyOfB) {
  using box = sandbox();
  box.sh("a", bodyOfA);
  box.sh("b", bodyOfB);
  const words = [...COMMAND, "-j2", ...flags, "a", "b"];
  return await inShell('"$@" | tee seen', words, { cwd: box.dir });
}

const AFTER_B_PRINTS = "until grep -q plain seen; do sleep 0.02; done";

Deno.test("--label keeps a colour on its own script's lines, and off another's", async () => {
  assertEquals(
    await runPair(
      ["--label"],
      `echo '${RED}one'; ${AFTER_B_PRINTS}; echo 'two${RESET}'; echo three`,
      `${AFTER_FILE("seen")}; echo plain`,
    ),
    printed(
      `a: ${RED}one${RESET}\nb: plain\na: ${RED}two${RESET}\na: three\n`,
    ),
  );
});

Deno.test("--label restores exactly the attributes that are still on", async () => {
  const cases = [
    [sgr("1;31") + sgr(32), "1;32"],
    [sgr("1;2;4;44") + sgr("22;49"), "4"],
    [sgr("38;5;0;48;2;0;1;0"), "38;5;0;48;2;0;1;0"],
    [sgr("4:3;38:2::1:2:3"), "4:3;38:2::1:2:3"],
    [sgr("7") + sgr(";91"), "91"],
    [`${RED}\x1b[2K\x1b(B`, "31"],
    [RED + sgr(39)],
    [RED + sgr("")],
    [`${RED}\x1bc`],
    [sgr(">4;2")],
  ];
  using box = sandbox();
  const names = cases.map(([sequences], index) => {
    box.sh(`${index}`, `echo '${sequences}x'; echo y`);
    return `${index}`;
  });
  const expected = cases.map(([sequences, restored], index) =>
    restored
      ? `${index}: ${sequences}x${RESET}\n${index}: ${sgr(restored)}y${RESET}\n`
      : `${index}: ${sequences}x\n${index}: y\n`
  );
  assertEquals(
    await run([...COMMAND, "--label", "-j1", ...names], { cwd: box.dir }),
    printed(expected.join("")),
  );
});

Deno.test("--label follows a colour through split writes, redraws, CRLF and an unterminated line", async () => {
  const body =
    `printf '\x1b[3'; sleep 0.1; printf '1mone\\rtwo\\r\\n\\nlast'; echo plain >&2`;
  const stdout =
    `a: ${RED}one${RESET}\ra: ${RED}two${RESET}\r\na: \na: ${RED}last${RESET}\n`;
  for (const flags of [["--label"], ["--label", "--ordered"]]) {
    assertEquals(await runPair(flags, body, ""), {
      status: 0,
      stdout,
      stderr: "a: plain\n",
    });
  }
});

Deno.test("--label resets a colour where it has to split a very long line", async () => {
  const { stdout } = await runPair(
    ["--label"],
    `printf '${RED}'; ${letters("x", 1.5e6)}; ${AFTER_B_PRINTS}; echo`,
    `${AFTER_FILE("seen")}; echo plain`,
  );
  assertEquals(
    stdout.replace(/x+/g, "x"),
    `a: ${RED}x${RESET}b: plain\n${RED}x${RESET}\n`,
  );
});

Deno.test("--ordered resets a colour that a script leaves on, in each stream", async () => {
  assertEquals(
    await runPair(
      ["--ordered"],
      `echo '${RED}one'; echo two; echo '${sgr(1)}bold' >&2`,
      `echo '${RED}closed${sgr(39)}'; echo plain >&2`,
    ),
    {
      status: 0,
      stdout: `${RED}one\ntwo\n${RESET}${RED}closed${sgr(39)}\n`,
      stderr: `${sgr(1)}bold\n${RESET}plain\n`,
    },
  );
});

Deno.test("--ordered adds nothing to binary output", async () => {
  assertEquals(
    await runPair(
      ["--ordered"],
      `printf '\\0'; sleep 0.1; printf '${RED}'`,
      "",
    ),
    printed(`\0${RED}`),
  );
});

Deno.test("ordered output that is flushed when the host exits keeps its colours apart", async () => {
  using box = sandbox();
  const files = JSON.stringify([
    box.sh("a", `echo '${RED}one'; sleep 100`),
    box.sh("b", `${AFTER_FILE("seen")}; echo plain`),
  ]);
  const host = box.program(
    `scripts.runScripts(${files}, { workers: 2, ordered: true, onProgress: () => process.exit() });`,
  );
  assertEquals(
    await inShell('"$@" | tee seen', host, { cwd: box.dir }),
    printed(`${RED}one\n${RESET}plain\n`),
  );
});
