// Checks that docs/api.md stays complete.
import { readdirSync, readFileSync } from "node:fs";
import process from "node:process";
import { assert, assertEquals } from "@std/assert";
import { run, runtime } from "../support/processes.js";

const INDEX = readFileSync("docs/api.md", "utf8");

/** Entry points that have a section of their own, as `mod.ts` leaves them out. */
const SEPARATE_ENTRY_POINTS = ["redis", "scripts", "callback"];

const namesListedIn = (text) =>
  Array.from(
    text.matchAll(/^- \[`(\w+)`\]\([^)]+\):?\s+\S/gm),
    ([, name]) => name,
  );

/** Returns the exported names of each entry point, types included. */
async function exportsByEntryPoint() {
  const { exports } = JSON.parse(readFileSync("deno.json", "utf8"));
  const { stdout } = await run([
    process.execPath,
    "doc",
    "--json",
    "--node-modules-dir=manual",
    ...Object.values(exports),
  ]);
  return Object.fromEntries(
    Object.entries(JSON.parse(stdout).nodes).map(([url, { symbols }]) => [
      url.match(/(\w+)\.ts$/)[1],
      symbols.map(({ name }) => name).filter((name) => name !== "default"),
    ]),
  );
}

Deno.test(
  "the API index has a line and a link for every export, and for nothing else",
  { ignore: runtime !== "deno" },
  async () => {
    const exported = await exportsByEntryPoint();
    const expected = [
      ...new Set(Object.values(exported).flat()),
      // The callback form of `parallel` is another function of the same name.
      "parallel",
    ];
    assertEquals(namesListedIn(INDEX).sort(), expected.sort());

    for (const entry of SEPARATE_ENTRY_POINTS) {
      const section = INDEX.split("\n## ")
        .find((text) => text.startsWith(`\`@bide/async/${entry}\``));
      const listed = [...namesListedIn(section), ...exported.mod];
      assertEquals(
        exported[entry].filter((name) => !listed.includes(name)),
        [],
      );
    }
  },
);

Deno.test("the API index explains every error code that the source sets", () => {
  const codes = readdirSync("internal", { recursive: true })
    .filter((file) => file.endsWith(".ts"))
    .flatMap((file) =>
      readFileSync(`internal/${file}`, "utf8").match(/(?<=code: ")ERR_\w+/g) ??
        []
    );
  assert(codes.length > 0);
  const [, errorsSection] = INDEX.split("\n## Errors\n");
  assertEquals(codes.filter((code) => !errorsSection.includes(code)), []);
});
