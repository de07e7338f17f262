// Runs every example as `deno test --doc` does, but in one worker and not in
// one each, and fails an example that draws a warning.
import { assert, assertEquals } from "@std/assert";
import { readFileSync } from "node:fs";
import { DOCUMENTED } from "../support/documented.js";

const examples = DOCUMENTED.flatMap((file) => {
  const text = readFileSync(file, "utf8");
  const bare = file.endsWith(".ts") ? text.replace(/^ +\* ?/gm, "") : text;
  return Array.from(bare.matchAll(/^```ts\n([^]*?)^```/gm), (match) => ({
    place: `${file}:${bare.slice(0, match.index).split("\n").length}`,
    code: match[1],
  }));
});

Deno.test("the examples of the manual and of the source are found", () => {
  for (const file of ["README.md", "docs/", "mod.ts", "internal/"]) {
    assert(examples.some(({ place }) => place.startsWith(file)), file);
  }
});

for (const { place, code } of examples) {
  Deno.test(`the example at ${place} runs, with no warning`, async () => {
    const { warn } = console;
    const warnings = [];
    console.warn = (line) => warnings.push(line);
    try {
      const module = encodeURIComponent(`${code}// ${place}`);
      await import(`data:application/typescript,${module}`);
    } finally {
      console.warn = warn;
    }
    assertEquals(warnings, []);
  });
}
