import pWaitFor from "p-wait-for";
import untilPromise from "until-promise";
import { importBuild, OUR_NAME, peers } from "../build_under_test.js";
import { report, sumOfCalls, timeContenders } from "../measure.js";

const { until } = await importBuild("mod.js");

const CALL_COUNT = 2_000;
const duration = 5_000;
// deno-lint-ignore require-await
const work = async () => 1;
const isOne = (value) => value === 1;
const pollOnce = async () => isOne(await work());

async function withBareTimer() {
  const timer = setTimeout(() => {}, duration);
  const value = await work();
  clearTimeout(timer);
  return value;
}

const values = await timeContenders(
  {
    [OUR_NAME]: sumOfCalls(CALL_COUNT, () => until(work, isOne, { duration })),
    ...peers({
      "bare timer": sumOfCalls(CALL_COUNT, withBareTimer),
      "until-promise": sumOfCalls(
        CALL_COUNT,
        () => (untilPromise.default ?? untilPromise)(work, isOne, { duration }),
      ),
      "p-wait-for": sumOfCalls(
        CALL_COUNT,
        () => pWaitFor(pollOnce, { timeout: duration }).then(() => 1),
      ),
    }),
  },
  CALL_COUNT,
  (sum) => sum === CALL_COUNT,
);

report({
  title: "`until` with a `duration`, succeeding on the first poll",
  unit: "ns per call",
  values,
  chart: true,
});
