// Builds the npm package in dist/:
//   *.js       the entry points, as ES modules
//   shared/    the code that several of them use
//   cjs/       a CommonJS copy, for Jest and for a Node that cannot require ESM
//   *.cjs      callable wrappers for `require` of modules with a default export
//   cli.js     the command, bundled into one file in each module format
import { execSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { buildSync } from "esbuild";
import { linkModules } from "./link_modules.js";

/** Where the compiler writes one ES module for each source file. */
const MODULES_DIR = ".build/modules";

const readText = (file) => readFileSync(file, "utf8");
const compile = (flags) =>
  execSync(`tsc -p tsconfig.build.json ${flags}`, { stdio: "inherit" });

/**
 * Returns a CommonJS module that exports the default export itself, with the named
 * exports as its properties. It requires the package by name, which resolves to
 * the ES modules where possible, so that `import` and `require` share one copy.
 */
const callableWrapperSource = (name, namedExports) =>
  `"use strict";
const { ${namedExports.join(", ")} } = require("@bide/async");
module.exports = Object.assign(${name}, { default: ${name}, ${
    namedExports.join(", ")
  } });
`;

/** Returns the declarations of a callable wrapper: the exports move into a namespace. */
function callableWrapperDeclarations(declarations, name) {
  const names = new Set([`${name} as default`]);
  const addExportedNames = (list) =>
    list.split(",").forEach((specifier) =>
      names.add(specifier.replace(/^\s*type /, "").trim())
    );
  const localDeclarations = declarations
    .replace(/^export default .*\n/m, "")
    .replace(
      /^export (type )?\{(.*?),? *\}( from .*)?;?$/gm,
      (_, type = "", list, from) => {
        addExportedNames(list);
        const notYetImported = list.split(",").filter((specifier) =>
          !new RegExp(`^import .*\\b${specifier.trim()}\\b`, "m").test(
            declarations,
          )
        );
        return from && notYetImported.length > 0
          ? `import ${type}{${notYetImported}}${from}`
          : "";
      },
    )
    .replace(
      /^export ((?:declare )?\w+ (\w+))/gm,
      (_, declaration, declaredName) => {
        addExportedNames(declaredName);
        return declaration;
      },
    );
  return `${localDeclarations}declare namespace ${name} {
    export { ${[...names].join(", ")} };
}
export = ${name};
`;
}

const entryNames = Object.values(JSON.parse(readText("deno.json")).exports)
  .map((source) => basename(source, ".ts"));

for (const dir of ["dist", MODULES_DIR]) {
  rmSync(dir, { recursive: true, force: true });
}
compile(`--outDir ${MODULES_DIR} --declarationDir dist`);
await linkModules(MODULES_DIR, entryNames.filter((name) => name !== "cli"));
compile(
  "--outDir dist/cjs --module commonjs --moduleResolution bundler --verbatimModuleSyntax false",
);
writeFileSync("dist/cjs/package.json", '{ "type": "commonjs" }\n');

for (const name of entryNames) {
  const declarations = readText(`dist/cjs/${name}.d.ts`);
  if (!/^export default /m.test(declarations)) continue;
  const { default: _, ...named } = await import(`../dist/${name}.js`);
  writeFileSync(
    `dist/${name}.cjs`,
    callableWrapperSource(name, Object.keys(named)),
  );
  writeFileSync(
    `dist/cjs/${name}.callable.d.ts`,
    callableWrapperDeclarations(declarations, name),
  );
}

// A process that has loaded less code spawns scripts faster. So the command is one
// file, and `bin` names the CommonJS one, for which Node needs no ESM loader.
const CLI_OUTPUT_FILES = { cjs: "dist/cjs/cli.js", esm: "dist/cli.js" };
for (const [format, outfile] of Object.entries(CLI_OUTPUT_FILES)) {
  buildSync({
    entryPoints: [`${MODULES_DIR}/cli.js`],
    outfile,
    bundle: true,
    format,
    tsconfigRaw: { compilerOptions: { alwaysStrict: true } },
    platform: "node",
    target: "node20",
  });
}
