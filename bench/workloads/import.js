// What a cold start pays for the import.
import { pathToFileURL } from "node:url";
import { OUR_NAME, pathInBuild, peers } from "../build_under_test.js";
import { measureInNewProcesses } from "../fresh_process.js";
import { report } from "../measure.js";

const mediansOf = measureInNewProcesses("import_cpu.js", {
  [OUR_NAME]: { specifiers: [pathToFileURL(pathInBuild("mod.js"))] },
  ...peers({
    "p-retry, p-queue and p-map": {
      specifiers: ["p-retry", "p-queue", "p-map"],
    },
  }),
}, 41);

report({
  inManual: true,
  title: "Importing the package in a new process",
  unit: "ms of CPU",
  values: mediansOf("cpuMs"),
  decimals: 1,
});
