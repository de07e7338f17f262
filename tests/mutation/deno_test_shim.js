// Takes the place of `Deno.test`, under Mocha. Stryker knows only of its own
// process, so this extends the mutant and the coverage to those a test starts.
import { existsSync, readFileSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";

const stryker = globalThis.__stryker__;
const report = resolve(`.build/coverage_${process.pid}`);

/** With every mutant in the source, each of these takes seconds. */
const TOO_SLOW = /million (synchronous|times)/;

function denoTest(name, ...rest) {
  const fn = rest.pop();
  if (rest[0]?.ignore || TOO_SLOW.test(name)) return;
  globalThis.it(name, async () => {
    if (stryker.activeMutant === undefined) return await withCoverage(fn);
    process.env.__STRYKER_ACTIVE_MUTANT__ = stryker.activeMutant;
    await fn();
  }).timeout(10_000);
}

async function withCoverage(fn) {
  process.env.BIDE_COVERAGE_REPORT = report;
  process.env.NODE_OPTIONS = `--import "${resolve("tests/mutation/report_child_coverage.js")}"`;
  await fn();
  if (!existsSync(report)) return;
  const { perTest } = stryker.mutantCoverage ??= { static: {}, perTest: {} };
  const hits = perTest[stryker.currentTestId] ??= {};
  for (const line of readFileSync(report, "utf8").trim().split("\n")) {
    for (const [mutant, count] of Object.entries(JSON.parse(line))) {
      hits[mutant] = (hits[mutant] ?? 0) + count;
    }
  }
  rmSync(report);
}

export { denoTest as "Deno.test" };
