// JSR's npm build has one file for each module and no `sideEffects` field, so only
// the code itself can show a bundler what it may drop.
import assert from "node:assert/strict";
import { cpSync, mkdtempSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import { build, transformSync } from "esbuild";
import { rollup } from "rollup";

/** The entry points that a bundler may be given, by their source files. */
const ENTRY_POINTS = {
  "mod.ts": "",
  "callback.ts": "/callback",
  "redis.ts": "/redis",
  "scripts.ts": "/scripts",
};

/** In bytes, minified by esbuild and gzipped. */
const SIZE_LIMITS = {
  TimeoutError: 400,
  backoff: 3_300,
  sleep: 3_300,
  map: 7_050,
  until: 7_520,
  retry: 7_860,
  limiter: 9_910,
  circuitBreaker: 7_000,
  retryingFetch: 11_500,
};

/** Copies the source to a new folder in `parent`, with no `package.json` above it. */
export function copySource(parent) {
  const dir = mkdtempSync(join(parent, "source-"));
  const modules = readdirSync(".").filter((name) => name.endsWith(".ts"));
  for (const name of [...modules, "internal"]) {
    cpSync(name, join(dir, name), { recursive: true });
  }
  return dir;
}

const gzippedSize = (code) => gzipSync(code, { level: 9 }).length;

async function bundleWithEsbuild(contents, resolveDir) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir },
    bundle: true,
    minify: true,
    format: "esm",
    write: false,
    platform: "node",
    nodePaths: [resolve("node_modules")],
  });
  return outputFiles[0].text;
}

/** Rollup reads no `sideEffects` field unless a plugin tells it to. */
async function bundleWithRollup(name, file) {
  const bundle = await rollup({
    input: "entry",
    external: (id) => /^(node:|fast-equals)/.test(id),
    plugins: [{
      resolveId: (id) => id === "entry" ? id : null,
      load(id) {
        if (id === "entry") {
          return `export { ${name} } from ${JSON.stringify(file)};`;
        }
        return transformSync(readFileSync(id, "utf8"), { loader: "ts" }).code;
      },
    }],
  });
  const { output } = await bundle.generate({});
  return transformSync(output[0].code, { minify: true, format: "esm" }).code;
}

export async function assertImportsHaveNoEffect(sourceDir) {
  const imports =
    'import "./mod.ts"; import "./callback.ts"; import "./scripts.ts";';
  assert.equal(await bundleWithEsbuild(imports, sourceDir), "");
}

export async function assertSourceBundlesLikePackage(sourceDir, app) {
  const tooLarge = [];
  function compare(label, fromSource, fromPackage) {
    const sizes = [fromSource, fromPackage].map(gzippedSize);
    if (sizes[0] > 1.05 * sizes[1]) tooLarge.push(`${label}: ${sizes}`);
  }
  for (const [file, subpath] of Object.entries(ENTRY_POINTS)) {
    const specifier = `@bide/async${subpath}`;
    for (const name of Object.keys(await import(specifier))) {
      const exportFrom = (from) => `export { ${name} } from "${from}";`;
      const fromPackage = await bundleWithEsbuild(exportFrom(specifier), app);
      const fromSource = await bundleWithEsbuild(
        exportFrom(`./${file}`),
        sourceDir,
      );
      compare(name, fromSource, fromPackage);
      if (!(name in SIZE_LIMITS)) continue;
      const byRollup = await bundleWithRollup(name, join(sourceDir, file));
      compare(`${name} with Rollup`, byRollup, fromPackage);
    }
  }
  assert.deepEqual(tooLarge, []);
}

export async function assertSizeLimits(sourceDir, app) {
  const origins = [["./mod.ts", sourceDir], ["@bide/async", app]];
  for (const [name, limit] of Object.entries(SIZE_LIMITS)) {
    for (const [from, dir] of origins) {
      const contents = `export { ${name} } from "${from}";`;
      const size = gzippedSize(await bundleWithEsbuild(contents, dir));
      assert.ok(size <= limit, `${name} from ${from}: ${size} bytes`);
    }
  }
}
