// These tests run the command through `script`, which gives it a real terminal.
import { Buffer } from "node:buffer";
import process from "node:process";
import { stripVTControlCharacters } from "node:util";
import {
  assert,
  assertEquals,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import { CLI, hostCommand, inShell, sandbox } from "../support/processes.js";
import { AFTER_FILE } from "../support/shell_bodies.js";

const onLinux = { ignore: process.platform !== "linux" };
const COMMAND = hostCommand(CLI, ["--allow-run", "--allow-read"]);

async function onTerminal(box, args, before = "", after = "") {
  const line =
    `script -qec "stty rows 24 cols 80; unset NO_COLOR FORCE_COLOR; ${before} \${*@Q} ${after}" /dev/null`;
  const words = [...COMMAND, "--workers=1", ...args];
  return (await inShell(line, words, { cwd: box.dir, env: { TERM: "xterm" } }))
    .stdout;
}

Deno.test(
  "on a terminal labels are coloured and aligned, and scripts get FORCE_COLOR",
  onLinux,
  async () => {
    using box = sandbox();
    for (const name of ["a.sh", "long.sh"]) {
      box.write(
        name,
        'echo "[$FORCE_COLOR]"; echo e >&2',
      );
    }
    const show = (before, after) =>
      onTerminal(box, ["--label", "a.sh", "long.sh"], before, after);
    const coloured = await show();
    assertStringIncludes(coloured, "\x1b[36ma.sh:\x1b[39m    [1]");
    assertStringIncludes(coloured, "\x1b[33mlong.sh:\x1b[39m [1]");
    assertStringIncludes(await show("FORCE_COLOR=0"), "a.sh: [0]");
    assertStringIncludes(await show("NODE_DISABLE_COLORS=1"), "a.sh: []");
    assertStringIncludes(await show("NO_COLOR=1"), "a.sh: []");
    assertStringIncludes(await show("", "2> errors"), "\x1b[39m []");
    await show("", "> output");
    assertEquals([box.read("errors"), box.read("output")], [
      "a.sh: e\nlong.sh: e\n",
      "a.sh: []\nlong.sh: []\n",
    ]);
  },
);

Deno.test(
  "on a terminal the command shows the running and waiting counts, and reports each retry",
  onLinux,
  async () => {
    using box = sandbox();
    box.write("flaky.sh", "[ -e tried ] || { touch tried; exit 3; }");
    const shown = await onTerminal(box, [
      "--attempts=2",
      "flaky.sh",
      "flaky.sh",
    ]);
    const parts = [
      "0/2 done, 1 running, 1 waiting (1 at a time)",
      "bide-parallel: flaky.sh exited with code 3; running it again, attempt 2 of 2",
      "1/2 done, 1 running, 0 waiting\x1b",
    ];
    const positions = parts.map((part) => shown.indexOf(part));
    assert(
      positions.every((position, i) => position > (positions[i - 1] ?? -1)),
      shown,
    );
  },
);

/** Returns each text that was drawn on the last row, without its colours. */
const statusRows = (shown) =>
  shown.split("\x1b[24;1H\x1b[2K").slice(1, -1).map((row) =>
    stripVTControlCharacters(row.split("\x1b8")[0])
  );

Deno.test(
  "the status row shows failures and running scripts within any width, and a summary follows",
  onLinux,
  async () => {
    using box = sandbox();
    const long = `${"限".repeat(70)}\n.sh`;
    box.write("bad.sh", "exit 3");
    for (const name of ["good.sh", long, "a\nb.sh"]) box.write(name, "");
    const list = box.write(
      "list",
      ["bad.sh", "good.sh", long, "a\nb.sh"].join("\0"),
    );
    for (
      const [columns, row] of [
        [40, "1/4 done, 1 failed: good.sh"],
        [
          120,
          "[#####---------------] 1/4 done, 1 failed, 1 running, 2 waiting (1 at a time): good.sh",
        ],
      ]
    ) {
      const bytes = await onTerminal(box, [
        "--keep-going",
        "--files-from",
        list,
      ], `stty cols ${columns};`);
      const shown = Buffer.from(bytes, "latin1").toString();
      const rows = statusRows(shown);
      assert(rows.includes(row), rows.join("\n"));
      const overflows = (row) =>
        row.replaceAll("限", "..").length >= columns || row.includes("\n");
      assertEquals(rows.filter(overflows), []);
      assertMatch(
        shown,
        /code 3\r\n.*\r.*: 3 passed, 1 failed, 0 stopped, 0 never started, in [\d.]+ s\r\n$/,
      );
    }
  },
);

Deno.test(
  "the summary is printed after Ctrl-C, but not after a usage error",
  onLinux,
  async () => {
    using box = sandbox();
    box.write("good.sh", "");
    box.write("slow.sh", "echo > began; sleep 60");
    const line = `(${
      AFTER_FILE("began")
    }; printf '\\3') | script -qec "exec \${*@Q}" /dev/null`;
    const words = [
      ...COMMAND,
      "-j1",
      "good.sh",
      "slow.sh",
      "good.sh",
      "good.sh",
    ];
    const { status, stdout } = await inShell(line, words, {
      cwd: box.dir,
      env: { TERM: "xterm", SHELL: "/bin/bash" },
    });
    assertEquals(status, 130);
    assertStringIncludes(
      stdout,
      "1 passed, 0 failed, 1 stopped, 2 never started, in ",
    );
    assertMatch(await onTerminal(box, ["absent.sh"]), /does not exist\r\n$/);
  },
);

Deno.test(
  "a colour is reset between scripts that write to the terminal one at a time",
  onLinux,
  async () => {
    using box = sandbox();
    box.write("a.sh", "echo '\x1b[35mone'");
    box.write("b.sh", "echo plain");
    assertStringIncludes(
      await onTerminal(box, ["a.sh", "b.sh"], "", "2> errors"),
      "\x1b[35mone\r\n\x1b[0mplain\r\n",
    );
  },
);
