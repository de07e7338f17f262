// Checks the manual. On Deno, doc_examples.js runs its `ts` blocks.
import {
  existsSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { assert, assertEquals } from "@std/assert";
import { DOCUMENTED } from "../support/documented.js";
import {
  CLI,
  hostCommand,
  inShell,
  printed,
  run,
  runtime,
  sandbox,
} from "../support/processes.js";

const PAGES = DOCUMENTED.filter((file) => file.endsWith(".md"));

const codeBlocksOf = (
  page,
) => [...readFileSync(page, "utf8").matchAll(/^```(.*)\n([^]*?)^```/gm)];

Deno.test("every code block is TypeScript, except for the README's commands and the one run below", () => {
  const pagesOfOtherBlocks = PAGES.flatMap((page) =>
    codeBlocksOf(page).filter(([, language]) => language !== "ts").map(() =>
      page
    )
  );
  assertEquals(pagesOfOtherBlocks, ["README.md", "docs/scripts.md"]);
});

Deno.test("the manual's example of the command prints what it says", async () => {
  using box = sandbox();
  const [, , example] = codeBlocksOf("docs/scripts.md").find(([, language]) =>
    language === "sh"
  );
  const stdout = example.match(/(?<=^# ).*\n/gm).join("");
  const result = await inShell(
    example.replace("bide-parallel", '"$@"'),
    hostCommand(CLI),
    { cwd: box.dir },
  );
  assertEquals(result, printed(stdout));
});

Deno.test("every link in the manual leads to a file", () => {
  for (const page of PAGES) {
    for (
      const [, target] of readFileSync(page, "utf8").matchAll(
        /\]\(([\w./]+)[#)]/g,
      )
    ) {
      assert(
        existsSync(join(dirname(page), target)),
        `${page} links to ${target}`,
      );
    }
  }
});

/** Returns the anchors that GitHub generates for a page's headings. */
const anchorsOf = (page) =>
  Array.from(
    readFileSync(page, "utf8").matchAll(/^#+ (.*)/gm),
    ([, heading]) =>
      heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"),
  );

Deno.test("every link to a section of the manual leads to a heading", () => {
  const brokenLinks = PAGES.flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(/\]\(([\w./]*)#([^)]+)\)/g)]
      .filter(([, file, anchor]) =>
        !anchorsOf(file ? join(dirname(page), file) : page).includes(anchor)
      )
      .map(([, file, anchor]) => `${page} links to ${file}#${anchor}`)
  );
  assertEquals(brokenLinks, []);
});

const examplesOf = (page) =>
  codeBlocksOf(page).filter(([, language]) => language === "ts")
    .map(([, , code]) => code);

Deno.test("no example in the manual needs Deno, or syntax that Node 20 lacks", () => {
  const needsDeno = /@std\/|\bDeno\.|^\s*(await )?using /m;
  assertEquals(
    PAGES.filter((page) =>
      examplesOf(page).some((code) => needsDeno.test(code))
    ),
    [],
  );
});

Deno.test(
  "every example in the manual runs against the build, with no warning",
  { ignore: runtime === "deno" },
  async () => {
    const { transform } = await import("esbuild");
    // The folder is inside the package, so that "@bide/async" resolves to the build.
    const folder = mkdtempSync(".build/manual-");
    try {
      let imports = "";
      for (const page of PAGES) {
        for (const [index, example] of examplesOf(page).entries()) {
          const file = `${page.replace(/\W/g, "_")}_${index + 1}.js`;
          const { code } = await transform(example, { loader: "ts" });
          writeFileSync(join(folder, file), code);
          imports += `await import("./${file}");\n`;
        }
      }
      const main = join(folder, "main.js");
      writeFileSync(main, `${imports}console.log("finished");`);
      assertEquals(await run([process.execPath, main]), printed("finished\n"));
    } finally {
      rmSync(folder, { recursive: true });
    }
  },
);

Deno.test("the README's first example has at most ten lines", () => {
  const [example] = examplesOf("README.md");
  assert(example.trimEnd().split("\n").length <= 10);
});

Deno.test("the README's example and the recipes are those that are tested", () => {
  for (
    const [page, file] of [
      ["README.md", "examples/load_users.ts"],
      ...[
        "paced_fetch",
        "shutdown",
        "batch",
        "refresh_token",
        "hedge",
        "fake_timers",
      ].map((name) => ["docs/recipes.md", `examples/${name}.ts`]),
    ]
  ) {
    const tested = readFileSync(file, "utf8");
    assert(codeBlocksOf(page).some(([, , text]) => text === tested), file);
  }
});

Deno.test("the README and the manual stay under 17,500 words", () => {
  const text = PAGES.filter((page) => page !== "CONTRIBUTING.md")
    .map((page) => readFileSync(page, "utf8")).join("\n");
  const wordCount = text.match(/\S+/g).length;
  assert(wordCount < 17_500, `${wordCount} words`);
});
