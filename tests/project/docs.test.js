// The `ts` blocks are run as examples. This covers the rest of the manual.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { assert, assertEquals } from "@std/assert";
import { DOCUMENTED } from "../support/documented.js";
import {
  CLI,
  hostCommand,
  inShell,
  printed,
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

Deno.test("the README's example and the recipe for an unknown quota are those that are tested", () => {
  for (
    const [page, file] of [
      ["README.md", "examples/load_users.ts"],
      ["docs/recipes.md", "examples/paced_fetch.ts"],
    ]
  ) {
    const tested = readFileSync(file, "utf8");
    assert(codeBlocksOf(page).some(([, , text]) => text === tested), file);
  }
});
