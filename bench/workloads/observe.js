import { importBuild } from "../build_under_test.js";
import { report, sumOfCalls, timeContenders } from "../measure.js";

const { limiter, observe, retry } = await importBuild("mod.js");

const CALL_COUNT = 10_000;
// deno-lint-ignore require-await
const work = async () => 1;
const options = { limiter: limiter({ limit: 5 }) };
const callAll = sumOfCalls(CALL_COUNT, () => retry(work, options));

const values = await timeContenders(
  {
    "No listener": callAll,
    "One empty listener": () => {
      const stop = observe(() => {});
      return callAll().finally(stop);
    },
  },
  CALL_COUNT,
  (sum) => sum === CALL_COUNT,
);

report({
  title: "`observe`: `retry` through a limiter, which gives three events",
  unit: "ns per call",
  values,
});
