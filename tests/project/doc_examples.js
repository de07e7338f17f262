// Runs every example as `deno test --doc` does, but all in one worker, which is
// faster. An example that prints a warning fails.
import { assert, assertEquals } from "@std/assert";
import { readFileSync } from "node:fs";
import { DOCUMENTED } from "../support/documented.js";

const examples = DOCUMENTED.flatMap((file) => {
  const text = readFileSync(file, "utf8");
  const markdown = file.endsWith(".ts") ? text.replace(/^ +\* ?/gm, "") : text;
  return Array.from(markdown.matchAll(/^```ts\n([^]*?)^```/gm), (match) => ({
    location: `${file}:${markdown.slice(0, match.index).split("\n").length}`,
    code: match[1],
  }));
});

Deno.test("the examples of the manual and of the source are found", () => {
  for (const file of ["README.md", "docs/", "mod.ts", "internal/"]) {
    assert(examples.some(({ location }) => location.startsWith(file)), file);
  }
});

for (const { location, code } of examples) {
  Deno.test(`the example at ${location} runs, with no warning`, async () => {
    const { warn } = console;
    const warnings = [];
    console.warn = (line) => warnings.push(line);
    try {
      const module = encodeURIComponent(`${code}// ${location}`);
      await import(`data:application/typescript,${module}`);
    } finally {
      console.warn = warn;
    }
    assertEquals(warnings, []);
  });
}
