export default {
  mutate: [
    "internal/{runtime,timers,core,validation,http,attempts,pool,limiter,limiter_group,redis,defer}/*.ts",
    "retry_after.ts",
  ],
  ignorePatterns: ["dist", ".build", "bench", "docs"],
  disableTypeChecks: false,
  buildCommand: "node tests/mutation/build.js",
  testRunner: "mocha",
  mochaOptions: { spec: [".build/all_tests.js"] },
  coverageAnalysis: "perTest",
  // Timers and processes left by one mutant would otherwise fail the next one's tests.
  maxTestRunnerReuse: 1,
  concurrency: "100%",
  tempDirName: ".build/stryker",
  reporters: ["progress", "clear-text", "html", "json"],
  clearTextReporter: { reportTests: false, logTests: false },
  htmlReporter: { fileName: ".build/mutation.html" },
  jsonReporter: { fileName: ".build/mutation.json" },
  incrementalFile: ".build/mutation_cache.json",
  thresholds: { high: 90, low: 90, break: 90 },
};
