// Preloaded into a process that a test starts, to report the mutants it reached.
import { appendFileSync } from "node:fs";
import process from "node:process";

process.on("exit", () => {
  const hits = globalThis.__stryker__?.mutantCoverage?.static ?? {};
  appendFileSync(process.env.BIDE_COVERAGE_REPORT, `${JSON.stringify(hits)}\n`);
});
