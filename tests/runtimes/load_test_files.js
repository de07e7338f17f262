// Loads the test files that BIDE_TESTS lists. Left to themselves Deno and Node
// start afresh for each file, which takes longer than most of the tests do.
import process from "node:process";
import { pathToFileURL } from "node:url";

// As one graph, or Node would start on the tests while files still load.
const imports = JSON.parse(process.env.BIDE_TESTS).map((file) =>
  `import ${JSON.stringify(pathToFileURL(file))};`
);
await import(`data:text/javascript,${encodeURIComponent(imports.join(""))}`);
