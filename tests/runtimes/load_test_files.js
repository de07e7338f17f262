// Loads the test files that BIDE_TESTS lists. By default, Deno and Node start a new
// worker or process for each file, which takes longer than most of the tests do.
import process from "node:process";
import { pathToFileURL } from "node:url";

// One module imports them all, or Node would start testing while files still load.
const imports = JSON.parse(process.env.BIDE_TESTS).map((file) =>
  `import ${JSON.stringify(pathToFileURL(file))};`
);
await import(`data:text/javascript,${encodeURIComponent(imports.join(""))}`);
