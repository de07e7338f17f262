import pWaitFor from "p-wait-for";
import untilPromise from "until-promise";
import { until } from "../../dist/mod.js";
import { race, repeat, report } from "../measure.js";

const CALLS = 2_000;
const duration = 5_000;
// deno-lint-ignore require-await
const work = async () => 1;
const isOne = (value) => value === 1;
const passes = async () => isOne(await work());

async function withBareTimer() {
  const timer = setTimeout(() => {}, duration);
  const value = await work();
  clearTimeout(timer);
  return value;
}

const values = await race(
  {
    "@bide/async": repeat(CALLS, () => until(work, isOne, { duration })),
    "bare timer": repeat(CALLS, withBareTimer),
    "until-promise": repeat(
      CALLS,
      () => (untilPromise.default ?? untilPromise)(work, isOne, { duration }),
    ),
    "p-wait-for": repeat(
      CALLS,
      () => pWaitFor(passes, { timeout: duration }).then(() => 1),
    ),
  },
  CALLS,
  (sum) => sum === CALLS,
);

report({
  title: "`until` with a `duration`, passing at once",
  unit: "ns a call",
  values,
  chart: true,
});
