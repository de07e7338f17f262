// Replaces `Deno.test` under Mocha. Stryker tracks only its own process, so this
// activates the mutant in a test's child processes and collects their coverage.
import { existsSync, readFileSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";

const stryker = globalThis.__stryker__;
const childCoverageFile = resolve(`.build/coverage_${process.pid}`);

/** Matches the titles of tests that take seconds on the instrumented source. */
const SLOW_TEST_TITLE = /million (synchronous|times)/;

function denoTest(name, ...rest) {
  const fn = rest.pop();
  if (rest[0]?.ignore || SLOW_TEST_TITLE.test(name)) return;
  globalThis.it(name, async () => {
    if (stryker.activeMutant === undefined) {
      return await runWithChildCoverage(fn);
    }
    process.env.__STRYKER_ACTIVE_MUTANT__ = stryker.activeMutant;
    await fn();
  }).timeout(10_000);
}

async function runWithChildCoverage(fn) {
  process.env.BIDE_COVERAGE_REPORT = childCoverageFile;
  process.env.NODE_OPTIONS = `--import "${
    resolve("tests/mutation/report_child_coverage.js")
  }"`;
  await fn();
  if (!existsSync(childCoverageFile)) return;
  const { perTest } = stryker.mutantCoverage ??= { static: {}, perTest: {} };
  const hits = perTest[stryker.currentTestId] ??= {};
  for (
    const line of readFileSync(childCoverageFile, "utf8").trim().split("\n")
  ) {
    for (const [mutant, count] of Object.entries(JSON.parse(line))) {
      hits[mutant] = (hits[mutant] ?? 0) + count;
    }
  }
  rmSync(childCoverageFile);
}

export { denoTest as "Deno.test" };
