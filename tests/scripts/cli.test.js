import { chmodSync } from "node:fs";
import process from "node:process";
import {
  assert,
  assertEquals,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import { delay } from "@std/async";
import { until } from "@bide/async";
import {
  AWAIT_CUE,
  CLI,
  hostCommand,
  inShell,
  ON_CUE,
  printed,
  run,
  runtime,
  sandbox,
  start,
  survivors,
} from "../support/processes.js";
import {
  AFTER_FILE,
  AFTER_PIDS,
  letters,
  TIMES_OUT,
  WITH_CHILD,
} from "../support/shell_bodies.js";

// These are exactly the permissions that --help names.
const COMMAND = hostCommand(CLI, ["--allow-run", "--allow-read"]);
const withSh = (...args) => [...COMMAND, "--cmd", "sh", ...args];
const cli = (box, ...args) => run(withSh(...args), { cwd: box.dir });

/** Shortens each long run of one letter, as in "a×2000000 ". */
const compressRepeats = (text) =>
  text.replace(
    /a+|b+|c+/g,
    (all) => all.length < 9 ? all : `${all[0]}×${all.length} `,
  );

Deno.test("--help fits one screen and names the permissions, and --version is a version", async () => {
  const [help, h, version, v] = await Promise.all(
    ["--help", "-h", "--version", "-V"].map((flag) => run([...COMMAND, flag])),
  );
  assertEquals([help, version], [printed(h.stdout), printed(v.stdout)]);
  const lines = help.stdout.trimEnd().split("\n");
  assert(lines.length <= 24 && lines.every(({ length }) => length <= 80));
  assertStringIncludes(help.stdout, "--allow-run and --allow-read");
  assertMatch(version.stdout, /^\d+\.\d+\.\d+\n$/);
});

Deno.test("files with shell syntax or a leading dash in their names run on this runtime", async () => {
  using box = sandbox();
  const names = ["a b;$(x).js", "-x.js"];
  for (const name of names) {
    box.write(name, `console.log(${JSON.stringify(name)})`);
  }
  assertEquals(
    await run([...COMMAND, "--workers=1", "--", ...names], { cwd: box.dir }),
    printed("a b;$(x).js\n-x.js\n"),
  );
});

Deno.test("--cmd is split into words with quotes, unless it names a file or is empty", async () => {
  using box = sandbox();
  const file = box.sh("job", "echo itself");
  const spaced = box.sh("my runner", 'echo "runner $1"');
  const viaCmd = async (cmd) =>
    (await run([...COMMAND, `--cmd=${cmd}`, file])).stdout;
  assertEquals(
    await viaCmd(`printf "[%s]" 'a "b"' c" "d '' $HOME;`),
    `[a "b"][c d][][$HOME;][${file}]`,
  );
  assertEquals([await viaCmd(spaced), await viaCmd("")], [
    `runner ${file}\n`,
    "itself\n",
  ]);
});

Deno.test("--workers and --concurrency set the concurrency limit, and --concurrency takes precedence", async () => {
  using box = sandbox();
  box.sh("alone", "mkdir lock && sleep 0.1 && rmdir lock");
  box.sh("together", `echo $$ >> pids; ${AFTER_PIDS(3)}`);
  assertEquals(
    await cli(box, "-j", "3", "together", "together", "together"),
    printed(""),
  );
  assertEquals(
    await cli(
      box,
      "--workers",
      "3",
      "--concurrency",
      "1",
      "alone",
      "alone",
      "alone",
    ),
    printed(""),
  );
});

Deno.test("--ordered writes every byte in order to a slow pipe, including a failed script's output", async () => {
  using box = sandbox();
  box.sh("a", `sleep 0.1; ${letters("a", 2e6)}; echo $$ >> pids`);
  box.sh("b", `${letters("b", 2e6)}; echo $$ >> pids`);
  box.sh(
    "c",
    `${AFTER_PIDS(2)}; sleep 0.1; ${
      letters("c", 3e5)
    }; printf '\\377'; echo oops >&2; exit 7`,
  );
  const words = withSh("--ordered", "--workers=3", "a", "b", "c");
  const { status, stdout, stderr } = await inShell(
    '"$@" | (sleep 1; cat)',
    words,
    { cwd: box.dir },
  );
  assertEquals([status, compressRepeats(stdout)], [
    1,
    "a×2000000 b×2000000 c×300000 \xff",
  ]);
  assertEquals([stderr, survivors(await box.pids(2))], [
    "oops\nbide-parallel: c exited with code 7\n",
    [],
  ]);
});

Deno.test("--ordered streams the earliest unfinished script live", async () => {
  using box = sandbox();
  box.sh("talk", "printf hello; until [ -e heard ]; do sleep 0.02; done");
  const line = '"$@" | (head -c 5 && touch heard)';
  assertEquals(
    await inShell(line, withSh("--ordered", "talk"), { cwd: box.dir }),
    printed("hello"),
  );
});

Deno.test("a script blocks when --maxbuffer is reached, and no output is lost", async () => {
  using box = sandbox();
  box.sh("a", "sleep 0.5; [ -e finished ] || echo waited");
  box.sh("b", `${letters("b", 8e6)}; touch finished`);
  const { status, stdout } = await cli(
    box,
    "--ordered",
    "--maxbuffer",
    "1000",
    "--workers=2",
    "a",
    "b",
    "b",
  );
  assertEquals([status, compressRepeats(stdout)], [0, "waited\nb×16000000 "]);
});

Deno.test("output that has been written no longer counts against --maxbuffer", async () => {
  using box = sandbox();
  box.sh("a", `${letters("a", 2000)}; ${AFTER_FILE("ran")}`);
  box.sh("b", "until [ $(wc -c < seen) = 2000 ]; do sleep 0.02; done");
  box.sh("c", "echo > ran");
  box.write("seen", "");
  const words = withSh(
    "--ordered",
    "--maxbuffer=1000",
    "--workers=2",
    "a",
    "b",
    "c",
  );
  assertEquals(
    await inShell('"$@" > seen', words, { cwd: box.dir }),
    printed(""),
  );
});

Deno.test("no new script starts while the output of a finished one fills --maxbuffer", async () => {
  using box = sandbox();
  box.sh("a", `${AFTER_PIDS(1)}; sleep 0.5; [ -e ran ] || echo waited`);
  box.sh("b", `${letters("b", 2000)}; echo $$ > pids`);
  box.sh("c", "touch ran");
  const { stdout } = await cli(
    box,
    "--ordered",
    "--maxbuffer=1000",
    "--workers=2",
    "a",
    "b",
    "c",
  );
  assertEquals(compressRepeats(stdout), "waited\nb×2000 ");
});

Deno.test("--label starts each line with the script's name, and keeps lines whole", async () => {
  using box = sandbox();
  box.sh(
    "a",
    `printf 'one '; echo $$ >> pids; ${AFTER_PIDS(2)}; ${
      AFTER_FILE("seen")
    }; printf 'line\\n\\nlast'`,
  );
  box.sh(
    "b",
    `${AFTER_PIDS(1)}; echo between; echo problem >&2; echo $$ >> pids`,
  );
  const fromA = "a: one line\na: \na: last\n";
  const both = { status: 0, stderr: "b: problem\n" };
  assertEquals(
    await inShell(
      '"$@" | tee seen',
      withSh("--label", "--workers=2", "a", "b"),
      { cwd: box.dir },
    ),
    {
      ...both,
      stdout: `b: between\n${fromA}`,
    },
  );
  assertEquals(
    await cli(box, "--label", "--ordered", "--workers=2", "a", "b"),
    { ...both, stdout: `${fromA}b: between\n` },
  );
  box.sh("long", letters("c", 3e6));
  assertEquals(
    compressRepeats((await cli(box, "--label", "long")).stdout),
    "long: c×3000000 \n",
  );
});

Deno.test("--label prefixes each redraw after a carriage return, without delaying it", async () => {
  using box = sandbox();
  box.sh(
    "draws",
    `printf '1%%\\r'; ${
      AFTER_FILE("seen")
    }; printf '2%%\\rend\\r\\r\\n3%%\\r4%%\\r'`,
  );
  box.sh("dos", "printf 'one\\r\\ntwo\\r'; sleep 0.1; printf '\\n'");
  assertEquals(
    await inShell('"$@" | tee seen', withSh("--label", "-j1", "draws", "dos"), {
      cwd: box.dir,
    }),
    printed(
      "draws: 1%\rdraws: 2%\rdraws: end\r\r\ndraws: 3%\rdraws: 4%\r\ndos: one\r\ndos: two\r\n",
    ),
  );
});

Deno.test("with --allow-empty, an empty list of files succeeds", async () => {
  using box = sandbox();
  for (const more of [[], ["--files-from", box.write("list", "# none\n")]]) {
    assertEquals(
      await cli(box, "--allow-empty", "--ordered", ...more),
      printed(""),
    );
  }
});

Deno.test("--keep-going runs every script, prints one line for each failure, and exits with 1", async () => {
  using box = sandbox();
  box.sh("a", "exit 7");
  box.sh("b", "kill -KILL $$");
  box.sh("c", "echo ran");
  assertEquals(await cli(box, "--keep-going", "--workers=1", "a", "b", "c"), {
    status: 1,
    stdout: "ran\n",
    stderr:
      "bide-parallel: a exited with code 7\nbide-parallel: b was ended by SIGKILL\n",
  });
});

Deno.test("--attempts and --attempt-timeout limit the number and duration of a script's attempts", async () => {
  using box = sandbox();
  box.sh("slow", `echo run; ${TIMES_OUT}`);
  const command = box.program(
    `${AWAIT_CUE} await import(${JSON.stringify(CLI)});`,
  );
  const flags = [
    "--cmd=sh",
    "--attempts",
    "2",
    "--attempt-timeout",
    `${ON_CUE}`,
  ];
  assertEquals(
    await run([...command, ...flags, "slow"], { cwd: box.dir }),
    {
      status: 1,
      stdout: "run\nrun\n",
      stderr: `bide-parallel: slow timed out after ${ON_CUE}ms\n`,
    },
  );
  assertEquals(survivors(await box.pids(4)), []);
});

Deno.test("--uid and --gid are either applied or rejected, and never ignored", async () => {
  using box = sandbox();
  chmodSync(box.dir, 0o755);
  box.sh("id", "id -u; id -g");
  const { status, stdout } = await cli(
    box,
    "--uid",
    "65534",
    "--gid",
    "65533",
    "id",
  );
  assertEquals(
    [status, stdout],
    process.getuid() === 0 ? [0, "65534\n65533\n"] : [2, ""],
  );
});

Deno.test("a usage error prints one line that names it, and exits with 2", async () => {
  using box = sandbox();
  box.sh("a", "echo ran");
  for (
    const [args, text] of [
      [[], "no file"],
      [["--bogus", "a"], "no flag --bogus: see --help"],
      [["--lable", "a"], "write --label"],
      [["a", "--max-buffer=1"], "no flag --max-buffer: write --maxbuffer"],
      [["--keep", "a"], "write --keep-going"],
      [["-ordered", "a"], "write --ordered"],
      [["--timeout", "5", "a"], "write --attempt-timeout"],
      [["--retries=2", "a"], "write --attempts"],
      [["--jobs", "2", "a"], "write --workers"],
      [["-P4", "a"], "write --workers"],
      [["-0"], "write --files-from"],
      [["--tag", "a"], "write --label"],
      [["-j0", "a"], "'--workers'"],
      [["--files-from=-"], "--allow-empty"],
      [["a", "--workers"], "--workers"],
      [
        ["--workers", "2x", "a"],
        `'--workers' must be a whole number, at least 1: received "2x"`,
      ],
      [["--attempts=0", "a"], "'--attempts'"],
      [["--uid", "-1", "a"], "--uid"],
      [["a", "absent"], '"absent" does not exist'],
      [["a", "."], '"." is a folder'],
      [["--cmd", "no-such-command", "a"], "no-such-command"],
      [["--cmd", "sh 'open", "a"], "quote"],
    ]
  ) {
    const { status, stdout, stderr } = await cli(box, ...args);
    assertEquals([status, stdout], [2, ""]);
    assertMatch(stderr, /^bide-parallel: .*\n$/);
    assertStringIncludes(stderr, text);
  }
});

for (
  const [signal, status] of [["SIGINT", 130], ["SIGTERM", 143], ["SIGHUP", 129]]
) {
  Deno.test(`on ${signal} no script survives, none starts, and the exit status is ${status}`, async () => {
    using box = sandbox();
    const [long, queued] = [
      box.sh("long", WITH_CHILD),
      box.sh("queued", "echo ran"),
    ];
    const { pid, ended } = start(withSh("--workers=2", long, long, queued));
    const pids = await box.pids(4);
    process.kill(pid, signal);
    assertEquals([await ended, survivors(pids)], [{
      status,
      stdout: "",
      stderr: "",
    }, []]);
  });
}

Deno.test("when the reader closes the pipe, the scripts are stopped with no message", async () => {
  using box = sandbox();
  const words = withSh(
    "--ordered",
    box.sh("endless", "echo $$ > pids; exec yes"),
  );
  assertEquals(await inShell('"$@" | head -n 1', words), {
    status: 141,
    stdout: "y\n",
    stderr: "",
  });
  assertEquals(survivors(await box.pids(1)), []);
});

Deno.test("the scripts and the command can be stopped while the reader is stalled", async () => {
  using box = sandbox();
  const words = withSh(
    "--ordered",
    box.sh("endless", "echo $$ $PPID > pids; exec yes"),
  );
  const line =
    '"$@" | (head -c 1 > read; until [ -e leave ]; do sleep 0.05; done)';
  const ended = inShell(line, words, { cwd: box.dir });
  const [script, host] = await box.pids(2);
  const polling = { wait: 200, duration: 20_000 };
  try {
    await until(() => box.read("read"), polling);
    await delay(200);
    process.kill(Number(host), "SIGTERM");
    await until(() => survivors([script]).length === 0, polling);
    await until(
      () =>
        survivors([host]).length === 0 ||
        !process.kill(Number(host), "SIGTERM"),
      polling,
    );
  } finally {
    box.write("leave", "");
  }
  assertEquals((await ended).status, 143);
});

Deno.test(
  "on Deno, --allow-run with a list of commands is rejected before anything runs",
  { ignore: !globalThis.Deno },
  async () => {
    using box = sandbox();
    const narrow = hostCommand(CLI, ["--allow-run=sh", "--allow-read"]);
    const { status, stdout, stderr } = await run([
      ...narrow,
      "--cmd=sh",
      box.sh("a", "echo ran"),
    ]);
    assertEquals([status, stdout], [2, ""]);
    assertStringIncludes(stderr, "--allow-run, with no list");
  },
);

Deno.test("a run can have more scripts than file descriptors, with no warning", async () => {
  using box = sandbox();
  box.write("x", "echo x");
  const words = withSh("--ordered", "--workers=4", ...Array(65).fill("x"));
  assertEquals(
    await inShell('ulimit -n 64 && "$@"', words, { cwd: box.dir }),
    printed("x\n".repeat(65)),
  );
});

Deno.test("a terminal shows the progress, in colour unless NO_COLOR is set", {
  ignore: process.platform !== "linux",
}, async () => {
  using box = sandbox();
  box.sh("a", "echo out");
  const onTerminal = async (size, env) => {
    const line = `script -qec "stty ${size}; \${*@Q}" /dev/null`;
    return (await inShell(line, withSh("a", "a"), {
      cwd: box.dir,
      env: { TERM: "xterm", ...env },
    })).stdout;
  };
  const coloured = await onTerminal("rows 24 cols 80", { NO_COLOR: "" });
  for (
    const part of ["\x1b[1;23r", "\x1b[32m##########-", "1/2 done", "\x1b[r"]
  ) assertStringIncludes(coloured, part);
  assertStringIncludes(
    await onTerminal("rows 0 cols 0"),
    `[${"#".repeat(20)}] 2/2 done\r`,
  );
  assertEquals(
    await onTerminal("rows 24 cols 80", { TERM: "dumb" }),
    "out\r\nout\r\n",
  );
});

Deno.test("under nohup the command continues after SIGHUP", {
  ignore: runtime === "node" || process.platform !== "linux",
}, async () => {
  using box = sandbox();
  const words = withSh(box.sh("a", "kill -HUP $PPID; sleep 0.1; echo ran"));
  assertEquals(await run(["nohup", ...words]), printed("ran\n"));
});
