// Builds the npm package in dist/:
//   *.js       the ES modules
//   cjs/       a CommonJS copy, for Jest and for a Node that cannot require ESM
//   *.cjs      `require` of a module with a default export, which is callable
//   cli.js     in both forms, the command as one file
import { execSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { buildSync } from "esbuild";

const read = (file) => readFileSync(file, "utf8");
const compile = (flags) =>
  execSync(`tsc -p tsconfig.build.json ${flags}`, { stdio: "inherit" });

/**
 * The default export itself, as the replaced packages have it, with the rest on
 * it. By the package's own name, which gives the ES modules wherever they can
 * be required, so that `import` and `require` share one copy.
 */
const callableOf = (name, exported) =>
  `"use strict";
const { ${exported.join(", ")} } = require("@bide/async");
module.exports = Object.assign(${name}, { default: ${name}, ${
    exported.join(", ")
  } });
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
  if (!/^export default /m.test(declarations)) continue;
  const { default: _, ...named } = await import(`../dist/${name}.js`);
  writeFileSync(`dist/${name}.cjs`, callableOf(name, Object.keys(named)));
  writeFileSync(
    `dist/cjs/${name}.callable.d.ts`,
    declareCallable(declarations, name),
  );
}

// The less a process has loaded, the sooner it starts each script. So the command
// is one file, and `bin` is the CommonJS one, which spares Node its ESM loader.
const COMMANDS = { cjs: "dist/cjs/cli.js", esm: "dist/cli.js" };
for (const [format, outfile] of Object.entries(COMMANDS)) {
  buildSync({
    entryPoints: ["dist/cli.js"],
    outfile,
    allowOverwrite: true,
    bundle: true,
    format,
    tsconfigRaw: { compilerOptions: { alwaysStrict: true } },
    platform: "node",
    target: "node20",
  });
}
