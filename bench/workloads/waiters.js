import { OUR_NAME, peers } from "../build_under_test.js";
import { measureInNewProcesses } from "../fresh_process.js";
import { report } from "../measure.js";

function heapAndCpuTables(title, cases) {
  const medians = measureInNewProcesses("concurrent_polling.js", cases, 3);
  return [
    {
      title: `${title}: heap`,
      unit: "B per call",
      values: medians("heap"),
    },
    {
      title: `${title}: CPU`,
      unit: "ns per poll",
      values: medians("cpu"),
    },
  ];
}

const withNoSignal = (contender) => ({ contender, count: 20_000 });
const onOneSignal = (contender, count) => ({
  contender,
  count,
  sharesSignal: true,
});

report(
  ...heapAndCpuTables("20,000 concurrent `until` calls, 10 polls each", {
    [OUR_NAME]: withNoSignal(OUR_NAME),
    ...peers({
      "hand-written": withNoSignal("hand-written"),
      "until-promise": withNoSignal("until-promise"),
      "p-wait-for": withNoSignal("p-wait-for"),
    }),
  }),
  ...heapAndCpuTables("Concurrent `until` calls that share one signal", {
    [`${OUR_NAME}, 5,000`]: onOneSignal(OUR_NAME, 5_000),
    [`${OUR_NAME}, 20,000`]: onOneSignal(OUR_NAME, 20_000),
    ...peers({ "p-wait-for, 5,000": onOneSignal("p-wait-for", 5_000) }),
  }),
);
