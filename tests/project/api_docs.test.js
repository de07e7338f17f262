// What `deno doc`, and so JSR, shows of each entry point.
import { readFileSync } from "node:fs";
import process from "node:process";
import { assert, assertEquals } from "@std/assert";
import * as all from "@bide/async";
import { run, runtime } from "../support/processes.js";

const onDeno = { ignore: runtime !== "deno" };

const GLOBALS =
  `AbortSignal ArrayLike AsyncIterable AsyncIterableIterator Awaited Error Exclude Headers Iterable NonNullable
  Omit Pick Promise PromiseLike PromiseSettledResult Record Response ReturnType SymbolConstructor`
    .split(/\s+/);

let documented;

/** For each entry point, the declarations of each name. */
async function pages() {
  const { exports } = JSON.parse(readFileSync("deno.json", "utf8"));
  const { stdout } = await (documented ??= run([
    process.execPath,
    "doc",
    "--json",
    "--node-modules-dir=manual",
    ...Object.values(exports),
  ]));
  return Object.fromEntries(
    Object.entries(JSON.parse(stdout).nodes).map(([url, { symbols }]) => [
      url.match(/(\w+)\.ts$/)[1],
      Object.fromEntries(
        symbols.map(({ name, declarations }) => [
          name,
          // The body of an overloaded function is not shown.
          declarations.filter(({ def }) =>
            !def?.hasBody ||
            declarations.filter(({ kind }) => kind === "function").length === 1
          ),
        ]),
      ),
    ]),
  );
}

function* everyObjectIn(value) {
  if (typeof value !== "object" || value === null) return;
  yield value;
  for (const inner of Object.values(value)) yield* everyObjectIn(inner);
}

Deno.test(
  "every type that a signature names is exported beside it",
  onDeno,
  async () => {
    for (const [entry, page] of Object.entries(await pages())) {
      const objects = [...everyObjectIn(page)];
      const parameters = objects.flatMap((one) =>
        [...one.typeParams ?? [], one.typeParam ?? []].flat()
      ).map(({ name }) => name);
      const known = new Set([...GLOBALS, ...Object.keys(page), ...parameters]);
      const missing = objects.filter(({ typeName }) =>
        typeName && !known.has(typeName)
      );
      assertEquals([entry, [
        ...new Set(missing.map(({ typeName }) => typeName)),
      ]], [entry, []]);
    }
  },
);

Deno.test(
  "every call has a signature, and every member and option a description",
  onDeno,
  async () => {
    const { mod, callback, redis, scripts } = await pages();
    const calls = [
      [mod, all],
      [callback, await import("@bide/async/callback")],
      [scripts, await import("@bide/async/scripts")],
    ];
    for (const [page, module] of calls) {
      for (const [name, value] of Object.entries(module)) {
        assert(
          page[name].some(({ kind }) =>
            kind === "function" || kind === "class"
          ),
          `${name} has no signature`,
        );
        const inside = JSON.stringify(
          page[name].filter(({ kind }) => kind === "namespace"),
        );
        for (const member of Object.keys(value)) {
          assert(
            inside.includes(`"${member}"`),
            `${name}.${member} is missing`,
          );
        }
      }
    }

    const described = new Set(
      [...everyObjectIn([mod, callback, redis, scripts])].filter(({ jsDoc }) =>
        jsDoc?.doc
      ).map(({ name }) => name),
    );
    const tables = Object.values(
      await import(
        `file://${process.cwd()}/internal/validation/option_tables.ts`
      ),
    );
    using api = all.limiter();
    const deferral = all.defer(String);
    const names = [
      ...tables.flatMap(({ accepted = {} }) => Object.keys(accepted)),
      ...Object.keys({
        ...api,
        ...deferral,
        ...deferral.until(1),
        ...deferral.until(1).is(1),
      }),
      ...Object.getOwnPropertyNames(Object.getPrototypeOf(all.retry())),
    ];
    // `then` comes with PromiseLike.
    assertEquals(names.filter((name) => !described.has(name)), [
      "then",
    ]);
  },
);
