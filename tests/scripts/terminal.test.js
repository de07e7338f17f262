// Through `script`, which gives the command a real terminal.
import process from "node:process";
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { CLI, hostCommand, inShell, sandbox } from "../support/processes.js";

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
    assertStringIncludes(await show("FORCE_COLOR=0"), "[0]");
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
  "on a terminal the command shows what runs and waits, and says when a script runs again",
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
    const places = parts.map((part) => shown.indexOf(part));
    assert(places.every((place, i) => place > (places[i - 1] ?? -1)), shown);
  },
);
