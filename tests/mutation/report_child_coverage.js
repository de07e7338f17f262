// This is preloaded into a test's child processes, to report the mutants they reach.
import { appendFileSync } from "node:fs";
import process from "node:process";

process.on("exit", () => {
  const hits = globalThis.__stryker__?.mutantCoverage?.static ?? {};
  appendFileSync(process.env.BIDE_COVERAGE_REPORT, `${JSON.stringify(hits)}\n`);
});
