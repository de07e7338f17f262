import {
  circuitBreaker as cockatiel,
  CountBreaker,
  handleAll,
} from "cockatiel";
import Opossum from "opossum";
import { importBuild, OUR_NAME } from "../build_under_test.js";
import { report, sumOfCalls, timeContenders } from "../measure.js";

const { circuitBreaker } = await importBuild("mod.js");

const CALL_COUNT = 10_000;
// deno-lint-ignore require-await
const work = async () => 1;

const ours = circuitBreaker();
const cockatielPolicy = cockatiel(handleAll, {
  halfOpenAfter: 10_000,
  breaker: new CountBreaker({ threshold: 0.45, size: 20 }),
});
const opossum = new Opossum(work, {
  timeout: false,
  rollingPercentilesEnabled: false,
});

const values = await timeContenders(
  {
    [OUR_NAME]: sumOfCalls(CALL_COUNT, () => ours.run(work)),
    "cockatiel": sumOfCalls(CALL_COUNT, () => cockatielPolicy.execute(work)),
    "opossum, with no timeout": sumOfCalls(CALL_COUNT, () => opossum.fire()),
  },
  CALL_COUNT,
  (sum) => sum === CALL_COUNT,
);
opossum.shutdown();

report({
  chart: true,
  title: "A closed circuit breaker",
  unit: "ns per call",
  values,
});
