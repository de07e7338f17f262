import { assertEquals } from "@std/assert";
import { runProgram } from "./processes.js";

/**
 * The warnings that each piece of code draws. They come once in a process, so
 * the code runs in one of its own.
 */
export async function warningsOf(snippets, prelude = "") {
  const { stdout, stderr } = await runProgram(`${prelude}
    const all = [];
    console.warn = (line) => all.at(-1).push(line);
    for (const snippet of [${
    snippets.map((code) => `async () => { ${code} }`)
  }]) {
      all.push([]);
      await snippet();
      await new Promise((resolve) => setTimeout(resolve));
    }
    console.log(JSON.stringify(all));`);
  assertEquals(stderr, "");
  return JSON.parse(stdout);
}

/** Each case is code, and what its one warning holds; nothing, if none is due. */
export async function assertWarnings(cases, prelude) {
  const all = await warningsOf(cases.map(([code]) => code), prelude);
  cases.forEach(([code, text], index) => {
    const seen = all[index].map((line) =>
      /^@bide\/async: .*$/.test(line) && line.includes(text) ? text : line
    );
    assertEquals([code, seen], [code, text ? [text] : []]);
  });
}
