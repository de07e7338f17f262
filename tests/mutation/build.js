// Builds the library and its tests inside Stryker's copy of the project.
import { writeFileSync } from "node:fs";
import { build } from "esbuild";
import { bundleTests } from "../runtimes/bundle.js";

// This uses esbuild, because the instrumented source fails the type check of tsc.
await build({
  entryPoints: ["*.ts"],
  outdir: "dist",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  packages: "external",
});

const files = await bundleTests(
  (file) =>
    /^(core|attempts|http|pool|limiter|redis|defer|callback)\b/.test(file),
  "tests/mutation/deno_test_shim.js",
);

// The first failure ends a mutant's run, so the slow tests come last.
const isSlow = (file) =>
  /properties|differential|core|streams|model|lost|behaviour|unknown/.test(
    file,
  );
writeFileSync(
  ".build/all_tests.js",
  files.sort((a, b) => isSlow(a) - isSlow(b))
    .map((file) => `import "../${file}";\n`).join(""),
);
