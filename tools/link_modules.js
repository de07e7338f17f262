// Joins the compiled modules into a few files, as Node spends more time on finding
// and loading a small module than on running it. Rollup does this because it keeps
// the names of functions and classes, and the annotations that bundlers need.
import { isAbsolute, relative, resolve } from "node:path";
import { rollup } from "rollup";

/** What `/retry` and `/until` need, kept apart for bundlers that drop no code. */
const RETRY_MODULES =
  /^(internal.(runtime|core|validation|timers|attempts)\b|(backoff|retry|retryable|timeout_error|until|until_error)[.])/;

/** Returns the modules that `entryId` imports, directly or not. */
function dependenciesOf(entryId, getModuleInfo) {
  const ids = new Set(getModuleInfo(entryId).importedIds);
  for (const id of ids) {
    for (const imported of getModuleInfo(id).importedIds) ids.add(imported);
  }
  return ids;
}

/** Writes an entry point for each name to dist/, with one copy of each module. */
export async function linkModules(modulesDir, entryNames) {
  const bundle = await rollup({
    input: entryNames.map((name) => resolve(modulesDir, `${name}.js`)),
    external: (id) => !id.startsWith(".") && !isAbsolute(id),
    preserveEntrySignatures: "strict",
    treeshake: false,
    onwarn(warning) {
      throw new Error(warning.message);
    },
  });
  await bundle.write({
    dir: "dist",
    chunkFileNames: "shared/[name].js",
    hoistTransitiveImports: false,
    minifyInternalExports: false,
    manualChunks(id, { getModuleInfo }) {
      if (RETRY_MODULES.test(relative(modulesDir, id))) return "retry";
      const rootId = resolve(modulesDir, "mod.js");
      if (dependenciesOf(rootId, getModuleInfo).has(id)) return "rest";
    },
  });
  await bundle.close();
}
