// Builds the npm package in dist/:
//   *.js       the ES modules
//   *.cjs      what `require` loads. Through `imports` in package.json, that is
//              the ES modules wherever it can be, so that there is one copy.
//   cjs/       a CommonJS copy, for Jest and for a Node that cannot require ESM
import { execSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { buildSync } from "esbuild";

const read = (file) => readFileSync(file, "utf8");
const compile = (flags) =>
  execSync(`tsc -p tsconfig.build.json ${flags}`, { stdio: "inherit" });

/** The default export itself, as the replaced packages have it, with the rest on it. */
const callableOf = (path) =>
  `"use strict";
const all = require("${path}");
module.exports = Object.assign(all.default, all);
`;

/** The same in a module's declarations: its exports move into a namespace. */
function declareCallable(declarations, name) {
  const names = new Set([`${name} as default`]);
  const note = (list) =>
    list.split(",").forEach((one) =>
      names.add(one.replace(/^\s*type /, "").trim())
    );
  const local = declarations
    .replace(/^export default .*\n/m, "")
    .replace(
      /^export (type )?\{(.*?),? *\}( from .*)?;?$/gm,
      (_, type = "", list, from) => {
        note(list);
        const fresh = list.split(",").filter((one) =>
          !new RegExp(`^import .*\\b${one.trim()}\\b`, "m").test(declarations)
        );
        return from && fresh.length > 0
          ? `import ${type}{${fresh}}${from}`
          : "";
      },
    )
    .replace(/^export ((?:declare )?\w+ (\w+))/gm, (_, opening, declared) => {
      note(declared);
      return opening;
    });
  return `${local}declare namespace ${name} {
    export { ${[...names].join(", ")} };
}
export = ${name};
`;
}

rmSync("dist", { recursive: true, force: true });
compile("");
compile(
  "--outDir dist/cjs --module commonjs --moduleResolution bundler --verbatimModuleSyntax false",
);
writeFileSync("dist/cjs/package.json", '{ "type": "commonjs" }\n');

for (const source of Object.values(JSON.parse(read("deno.json")).exports)) {
  const name = basename(source, ".ts");
  const declarations = read(`dist/cjs/${name}.d.ts`);
  if (/^export default /m.test(declarations)) {
    writeFileSync(`dist/${name}.cjs`, callableOf(`#built/${name}`));
    writeFileSync(
      `dist/cjs/${name}.callable.d.ts`,
      declareCallable(declarations, name),
    );
  } else {
    writeFileSync(
      `dist/${name}.cjs`,
      `module.exports = require("#built/${name}");\n`,
    );
  }
}

// As one file the command takes less memory, and so starts each script sooner.
buildSync({
  entryPoints: ["dist/cli.js"],
  outfile: "dist/cli.js",
  allowOverwrite: true,
  bundle: true,
  format: "esm",
  platform: "node",
  target: "node20",
});
