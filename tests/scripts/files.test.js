// These tests cover the command that runs each file, and the lists of files.
import { Buffer } from "node:buffer";
import { chmodSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import process from "node:process";
import {
  assertEquals,
  assertMatch,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { runScripts, ScriptError } from "@bide/async/scripts";
import {
  CLI,
  hostCommand,
  inShell,
  printed,
  run,
  runtime,
  sandbox,
} from "../support/processes.js";

const COMMAND = [
  ...hostCommand(CLI, ["--allow-run", "--allow-read"]),
  "--workers=1",
];
const cli = (box, ...args) => run([...COMMAND, ...args], { cwd: box.dir });

Deno.test("with no cmd a file runs by its #! line, a .sh file in sh, and the rest on this runtime", async () => {
  using box = sandbox();
  const whichRuntime =
    'console.log(globalThis.Deno ? "deno" : globalThis.Bun ? "bun" : "node")';
  const cases = [
    ["plain.sh", "echo sh", "sh"],
    ["flag.js", "#! /bin/sh -e\ncase $- in *e*) echo flag;; esac", "flag"],
    ["env.sh", '#!/usr/bin/env perl\r\nprint "perl\\n";\r\n', "perl"],
    [
      "split",
      "#!/usr/bin/env -S WHO=node bash -u\necho split $WHO",
      "split node",
    ],
    ["deno.js", `#!/usr/bin/env -S A=b deno run\n${whichRuntime}`, runtime],
    ["gone.js", `#!/absent/bun --smol\n${whichRuntime}`, runtime],
    [
      "gc.js",
      "#!/usr/bin/env -S node --expose-gc\nconsole.log(typeof gc)",
      "function",
    ],
    [
      "mac.js",
      "#!/usr/bin/env node --expose-gc --no-warnings\nconsole.log(typeof gc)",
      "function",
    ],
    ["has.py", "#!/bin/sh\necho line", "line"],
    ["node.js", `#!/absent/node\n${whichRuntime}`, runtime],
  ];
  for (const [name, text] of cases) chmodSync(box.write(name, text), 0o644);
  assertEquals(
    await cli(box, ...cases.map(([name]) => name)),
    printed(cases.map(([, , line]) => `${line}\n`).join("")),
  );
  await assertRejects(
    () => runScripts([box.write("lost", "#!/absent/shell")]),
    ScriptError,
    "/absent/shell",
  );
});

Deno.test("cmd is looked up on PATH for each script, skips what cannot run, and keeps its name", async () => {
  using box = sandbox();
  const folders = ["a", "b", "c"].map(box.path);
  for (const folder of folders) mkdirSync(folder);
  chmodSync(box.write("a/runner", "not executable"), 0o644);
  symlinkSync("/bin/bash", box.path("c/runner"));
  box.sh("newer", "echo newer");
  box.write("job", "echo ran; cp newer b/runner");
  const withPath = (some, ...args) =>
    run([...COMMAND, ...args], {
      cwd: box.dir,
      env: { PATH: [...some, process.env.PATH].join(":") },
    });
  for (const some of [folders, folders.slice(1)]) {
    rmSync(box.path("b/runner"), { force: true });
    assertEquals(
      await withPath(some, "--cmd=runner", "job", "job"),
      printed("ran\nnewer\n"),
    );
  }
  const { stdout } = await withPath(
    [],
    "--cmd=sh -c 'ps -o args= -p $$; :'",
    "job",
  );
  assertMatch(stdout, runtime === "deno" ? /^\S*sh -c/ : /^sh -c/);
});

Deno.test("arguments follow the file, and are not expanded", async () => {
  using box = sandbox();
  const args = ["--", "--help", "", "a b", "$HOME;*", "--arg"];
  box.write("a.sh", 'printf "[%s]" "$@"');
  box.write(
    "b.js",
    'console.log((globalThis.Deno?.args ?? process.argv.slice(2)).map((word) => `[${word}]`).join(""))',
  );
  const shown = args.map((word) => `[${word}]`).join("");
  assertEquals(
    await cli(box, ...args.flatMap((word) => ["--arg", word]), "a.sh", "b.js"),
    printed(`${shown}${shown}\n`),
  );
  for (const bad of ["a", [1], ["\0"]]) {
    await assertRejects(
      () => runScripts(["a"], { args: bad }),
      TypeError,
      "'args'",
    );
  }
});

Deno.test("a path with .. after a symbolic link resolves as it does for the system", async () => {
  using box = sandbox();
  mkdirSync(box.path("real/inner"), { recursive: true });
  symlinkSync("real/inner", box.path("link"));
  for (const [name, text] of [["job.sh", "echo "], ["job.js", "console.log"]]) {
    box.write(name, `${text}${name === "job.js" ? '("wrong")' : "wrong"}`);
    box.write(
      `real/${name}`,
      `${text}${name === "job.js" ? '("right")' : "right"}`,
    );
  }
  box.write("real/list", "link/../job.js");
  assertEquals(
    await cli(box, "link/../job.sh", "--files-from", "link/../list"),
    printed("right\nright\n"),
  );
  assertStringIncludes(
    (await cli(box, "absent/../job.sh")).stderr,
    "does not exist",
  );
});

Deno.test("a list runs the same files in any supported encoding and line ending", async () => {
  using box = sandbox();
  const names = ["a b.sh", "café.sh", "-x.sh"];
  for (const name of names) box.write(name, `echo '${name}'`);
  const utf16 = (text) => Buffer.from(text, "utf16le");
  const windows = `${names.join("\r\n")}\r\n`;
  const lists = [
    names.join("\n"),
    `\n${names.join("\n\n \t\n")}\n\n`,
    names.join("\r"),
    names.map((name) => `\uFEFF${name}\r\n`).join(""),
    utf16(`\uFEFF${windows}`),
    utf16(`\uFEFF${windows}`).swap16(),
    utf16(windows),
    utf16(windows).swap16(),
    Buffer.from(`# für\r\n${windows}`, "latin1"),
    `${names.join("\0")}\0\n`,
    `# ${"long ".repeat(99)}\n\t${names.join(" \n  # a comment\n ")} `,
    names.map((name) => ` "${name}"\r\n`).join(""),
  ];
  const flags = lists.flatMap((
    list,
    index,
  ) => ["--files-from", box.write(`list${index}`, list)]);
  assertEquals(
    await inShell('"$@" < list4', [
      ...COMMAND,
      ...flags,
      "--files-from",
      "-",
      "a b.sh",
    ], { cwd: box.dir }),
    printed(`a b.sh\n${`${names.join("\n")}\n`.repeat(lists.length + 1)}`),
  );
});

Deno.test("the output of find and git works as a list, whatever characters the names have", async () => {
  using box = sandbox();
  const names = [
    "a b.sh",
    '"q".sh',
    "new\nline.sh",
    "tab\t\\.sh",
    "é限.sh",
    " lead.sh",
    "#hash.sh",
  ];
  names.forEach((name, index) => box.write(name, `echo ${index}`));
  await inShell("git init -q && git add .", [], { cwd: box.dir });
  for (
    const lister of [
      "find . -name '*.sh' -print0",
      "git ls-files",
      "git -c core.quotePath=false ls-files",
      "git diff --cached --name-only -z",
    ]
  ) {
    assertEquals(
      await inShell(`${lister} | "$@" --files-from - | sort`, COMMAND, {
        cwd: box.dir,
      }),
      printed(names.map((_, index) => `${index}\n`).join("")),
    );
  }
});

Deno.test("a name that exists as written is used unchanged, however short or unusual", async () => {
  using box = sandbox();
  const names = ["a", "a ", '"a"', "# a", " ", "b", "\uFFFD"];
  names.forEach((name, index) => box.write(name, `#!/bin/sh\nprintf ${index}`));
  const lists = [names.join("\n"), "a\0b\0"].flatMap((list, index) => [
    "--files-from",
    box.write(`list${index}`, list),
  ]);
  assertEquals(await cli(box, ...lists), printed("012345605"));
});

Deno.test("a file in another language, with no #! line, is rejected before anything runs", async () => {
  using box = sandbox();
  box.write("first.sh", "echo ran");
  for (const name of ["job.py", "job.rb", "job.PL", "job.php", "job.ps1"]) {
    await assertRejects(
      () => runScripts([box.write(name, "echo job")]),
      TypeError,
      "give 'cmd'",
    );
  }
  const { status, stdout, stderr } = await cli(box, "first.sh", "job.py");
  assertEquals([status, stdout], [2, ""]);
  assertMatch(stderr, /"job.py" .*--cmd/);
  assertEquals(await cli(box, "--cmd=sh", "job.py"), printed("job\n"));
});

Deno.test("under Node's permission model a script starts", {
  ignore: runtime !== "node",
}, async () => {
  using box = sandbox();
  const flag = process.allowedNodeEnvironmentFlags.has("--permission")
    ? "--permission"
    : "--experimental-permission";
  const allowed = [box.dir, CLI].map((path) => `--allow-fs-read=${path}`);
  const { status, stdout } = await run([
    ...[process.execPath, flag, ...allowed, "--allow-child-process", CLI],
    box.write("job.sh", "echo ran"),
  ]);
  assertEquals([status, stdout], [0, "ran\n"]);
});

Deno.test("a list that cannot be used is reported in one line that names the cause", async () => {
  using box = sandbox();
  box.write("café.sh", "echo ran");
  for (
    const [list, text] of [
      [box.path("absent"), 'absent" does not exist'],
      [box.write("empty", "\r\n"), "no file"],
      [
        box.write("latin", Buffer.from("a\r\ncafé.sh", "latin1")),
        "on line 2, bytes that are not UTF-8",
      ],
      [box.write("print0", "café.sh\0# gone\0"), '"# gone", as name 2 of'],
      [box.write("exact", "café.sh \0"), "but for the space around it"],
      [
        box.write("lines", "café.sh\r\n\r\n# a\rgone\n"),
        '"gone", on line 4 of',
      ],
      [box.write("folder", "café.sh\n."), "on line 2 of"],
      [box.write("mac", "café.sh".normalize("NFD")), "accents"],
      [box.write("many", "a\n".repeat(1_000_001)), "more than 1000000 files"],
      [
        box.write("large", Buffer.alloc(32 * 2 ** 20 + 1)),
        "larger than 32 MiB",
      ],
    ]
  ) {
    const { status, stdout, stderr } = await cli(box, "--files-from", list);
    assertEquals([status, stdout], [2, ""]);
    assertMatch(stderr, /^bide-parallel: .*\n$/);
    assertStringIncludes(stderr, text);
  }
});

Deno.test("a command whose interpreter is missing is not reported as missing itself", async () => {
  using box = sandbox();
  const cmd = box.write("runner", "#!/absent/shell");
  await assertRejects(
    () => runScripts([cmd], { cmd }),
    TypeError,
    "the interpreter that",
  );
});

Deno.test("a working folder that cannot be entered is named as the cause", {
  // Only Deno makes a child enter the folder, and only root can change user.
  ignore: runtime !== "deno" || process.getuid() !== 0,
}, async () => {
  using box = sandbox();
  const { stdout } = await run(
    box.program(`
    process.setgid(65534), process.setuid(65534);
    await scripts.runScripts(["/dev/null"], { cmd: "/bin/sh" }).catch((error) => console.log(error.message));`),
    { cwd: box.dir },
  );
  assertStringIncludes(
    stdout,
    "the working folder is gone, or this user cannot reach it",
  );
});

Deno.test("a piped script can write to >&2, and on Deno to /dev/stderr", async () => {
  using box = sandbox();
  box.write(
    "a.sh",
    `echo one >&2; (echo two > /dev/stderr) 2>&${
      runtime === "deno" ? "2" : "- || echo two >&2"
    }`,
  );
  assertEquals(
    (await cli(box, "--label", "--ordered=true", "a.sh")).stderr,
    "a.sh: one\na.sh: two\n",
  );
});

Deno.test("in a long list too, a missing file or a folder is found before anything runs", async () => {
  using box = sandbox();
  const files = Array.from(
    { length: 210 },
    (_, n) => box.write(`${n}.sh`, "exit 3"),
  );
  mkdirSync(box.path("folder"));
  for (
    const [last, text] of [["absent", "does not exist"], [
      "folder",
      "is a folder",
    ], ["0.sh/", "does not exist"]]
  ) {
    await assertRejects(
      () => runScripts([...files, box.path(last)]),
      TypeError,
      text,
    );
  }
  await assertRejects(
    () => runScripts(files),
    ScriptError,
    "0.sh exited with code 3",
  );
});

// `deno compile` downloads a runtime, so this test only imitates the flag that it sets.
Deno.test(
  "a compiled Deno host requires cmd",
  { ignore: runtime !== "deno" },
  async () => {
    using box = sandbox();
    const { stdout } = await run(box.program(`
    Object.defineProperty(Deno, "build", { value: { ...Deno.build, standalone: true } });
    await scripts.runScripts([${
      JSON.stringify(box.write("job.js", ""))
    }]).catch((error) => console.log(String(error)));`));
    assertMatch(stdout, /^TypeError: .* give 'cmd'/);
  },
);
