import { handleAll, retry as cockatiel } from "cockatiel";
import { retry as esToolkit } from "es-toolkit";
import pRetry from "p-retry";
import { importBuild, OUR_NAME, peers } from "../build_under_test.js";
import { report, sumOfCalls, timeContenders } from "../measure.js";

const { retry } = await importBuild("mod.js");

const CALL_COUNT = 10_000;
// deno-lint-ignore require-await
const work = async () => 1;
const cockatielPolicy = cockatiel(handleAll, { maxAttempts: 2 });

const values = await timeContenders(
  {
    [OUR_NAME]: sumOfCalls(CALL_COUNT, () => retry(work, { attempts: 3 })),
    ...peers({
      "bare await": sumOfCalls(CALL_COUNT, work),
      "es-toolkit": sumOfCalls(
        CALL_COUNT,
        () => esToolkit(work, { retries: 2 }),
      ),
      "cockatiel": sumOfCalls(CALL_COUNT, () => cockatielPolicy.execute(work)),
      "p-retry": sumOfCalls(CALL_COUNT, () => pRetry(work, { retries: 2 })),
    }),
  },
  CALL_COUNT,
  (sum) => sum === CALL_COUNT,
);

report({
  title: "`retry` with 3 attempts, succeeding on the first",
  unit: "ns per call",
  values,
  chart: true,
});
