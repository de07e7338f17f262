import { assertEquals } from "@std/assert";
import { runProgram } from "./processes.js";

/**
 * Returns the warnings that each code snippet prints. A warning is printed only
 * once per process, so the snippets run in a new process.
 */
export async function warningsOf(snippets, prelude = "") {
  const { stdout, stderr } = await runProgram(`${prelude}
    const warningsBySnippet = [];
    console.warn = (line) => warningsBySnippet.at(-1).push(line);
    for (const snippet of [${
    snippets.map((code) => `async () => { ${code} }`)
  }]) {
      warningsBySnippet.push([]);
      await snippet();
      await new Promise((resolve) => setTimeout(resolve));
    }
    console.log(JSON.stringify(warningsBySnippet));`);
  assertEquals(stderr, "");
  return JSON.parse(stdout);
}

/** Each case is a snippet and part of its one warning. With no text, it must not warn. */
export async function assertWarnings(cases, prelude) {
  const warningsBySnippet = await warningsOf(
    cases.map(([code]) => code),
    prelude,
  );
  cases.forEach(([code, text], index) => {
    const actual = warningsBySnippet[index].map((line) =>
      /^@bide\/async: .*$/.test(line) && line.includes(text) ? text : line
    );
    assertEquals([code, actual], [code, text ? [text] : []]);
  });
}
