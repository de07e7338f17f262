// Checks the API reference that `deno doc`, and therefore JSR, generates.
import { readFileSync } from "node:fs";
import process from "node:process";
import { assert, assertEquals } from "@std/assert";
import * as all from "@bide/async";
import { run, runtime } from "../support/processes.js";

const ONLY_ON_DENO = { ignore: runtime !== "deno" };

const GLOBAL_TYPES =
  `AbortSignal ArrayLike AsyncIterable AsyncIterableIterator Awaited Error Exclude Headers Iterable NonNullable
  Omit Pick Promise PromiseLike PromiseSettledResult Record Request RequestInit CallableFunction URL Readonly Response ReturnType SymbolConstructor`
    .split(/\s+/);

let denoDocResult;

/** The reference does not show the implementation of an overloaded function. */
function withoutImplementation(declarations) {
  const functions = declarations.filter(({ kind }) => kind === "function");
  if (functions.length === 1) return declarations;
  return declarations.filter(({ def }) => !def?.hasBody);
}

/** Returns the declarations of each exported name, by entry point. */
async function declarationsByEntryPoint() {
  const { exports } = JSON.parse(readFileSync("deno.json", "utf8"));
  denoDocResult ??= run([
    process.execPath,
    "doc",
    "--json",
    "--node-modules-dir=manual",
    ...Object.values(exports),
  ]);
  const { stdout } = await denoDocResult;
  return Object.fromEntries(
    Object.entries(JSON.parse(stdout).nodes).map(([url, { symbols }]) => [
      url.match(/(\w+)\.ts$/)[1],
      Object.fromEntries(
        symbols.map(({ name, declarations }) => [
          name,
          withoutImplementation(declarations),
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
  ONLY_ON_DENO,
  async () => {
    for (
      const [entry, declarationsByName] of Object.entries(
        await declarationsByEntryPoint(),
      )
    ) {
      const objects = [...everyObjectIn(declarationsByName)];
      const parameters = objects.flatMap((node) =>
        [...node.typeParams ?? [], node.typeParam ?? []].flat()
      ).map(({ name }) => name);
      const known = new Set([
        ...GLOBAL_TYPES,
        ...Object.keys(declarationsByName),
        ...parameters,
      ]);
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
  ONLY_ON_DENO,
  async () => {
    const { mod, callback, redis, scripts } = await declarationsByEntryPoint();
    const calls = [
      [mod, all],
      [callback, await import("@bide/async/callback")],
      [scripts, await import("@bide/async/scripts")],
    ];
    for (const [declarationsByName, module] of calls) {
      for (const [name, value] of Object.entries(module)) {
        assert(
          declarationsByName[name].some(({ kind }) =>
            kind === "function" || kind === "class"
          ),
          `${name} has no signature`,
        );
        const namespaceJson = JSON.stringify(
          declarationsByName[name].filter(({ kind }) => kind === "namespace"),
        );
        for (const member of Object.keys(value)) {
          assert(
            namespaceJson.includes(`"${member}"`),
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
    const optionNames = [mod, callback, redis, scripts].flatMap(Object.entries)
      .filter(([name]) => name.endsWith("Options"))
      .flatMap(([, declarations]) => declarations)
      .flatMap(({ def }) => (def.properties ?? []).map(({ name }) => name));
    assert(optionNames.includes("attemptTimeout"));
    using api = all.limiter();
    const deferral = all.defer(String);
    const names = [
      ...optionNames,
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

/** Yields each overload of a function, and each method or constructor of a type. */
function* signaturesOf(name, { kind, def, jsDoc }) {
  if (kind === "function") {
    yield { name, jsDoc, ...def };
  } else if (kind === "namespace") {
    for (const member of def.elements) {
      for (const declaration of withoutImplementation(member.declarations)) {
        yield* signaturesOf(`${name}.${member.name}`, declaration);
      }
    }
  } else if (kind === "class" || kind === "interface") {
    // The methods of an options type are the user's own callbacks.
    if (name.endsWith("Options")) return;
    const { constructors = [], methods = [], callSignatures = [] } = def;
    for (const member of [...constructors, ...methods, ...callSignatures]) {
      if (member.accessibility === "private" || member.kind === "getter") {
        continue;
      }
      const { params, returnType = member.tsType } = member.def ?? member;
      const fullName = `${name}.${member.name ?? "call signature"}`;
      yield { name: fullName, jsDoc: member.jsDoc, params, returnType };
    }
  }
}

function missingTagsOf({ jsDoc, params = [], returnType }) {
  const tags = (jsDoc?.tags ?? []).filter(({ doc }) => doc);
  const documentedNames = tags.filter(({ kind }) => kind === "param")
    .map(({ name }) => name);
  const missing = params
    .map((param) => (param.left ?? param.arg ?? param).name)
    .filter((name) => name !== "this")
    // A destructured parameter has no name, so any tag in its position will do.
    .filter((name, index) =>
      name ? !documentedNames.includes(name) : index >= documentedNames.length
    )
    .map((name) => `@param ${name ?? "for the destructured parameter"}`);
  const needsReturns = returnType !== undefined && returnType.repr !== "void";
  if (needsReturns && !tags.some(({ kind }) => kind === "return")) {
    missing.push("@returns");
  }
  return missing;
}

Deno.test(
  "every public function and method has @param for each parameter, and @returns unless it returns void",
  ONLY_ON_DENO,
  async () => {
    const signatures = Object.values(await declarationsByEntryPoint())
      .flatMap(Object.entries)
      .flatMap(([name, declarations]) =>
        declarations.flatMap((declaration) => [
          ...signaturesOf(name, declaration),
        ])
      );
    const names = signatures.map(({ name }) => name);
    for (
      const name of [
        "sleep",
        "Limiter.run",
        "UntilError.constructor",
        "defer.extend",
      ]
    ) {
      assert(names.includes(name), `${name} is not checked`);
    }
    const problems = signatures.flatMap((signature) =>
      missingTagsOf(signature).map((tag) => `${signature.name} lacks ${tag}`)
    );
    assertEquals([...new Set(problems)], []);
  },
);
