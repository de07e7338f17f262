import { handleAll, retry as cockatiel } from "cockatiel";
import { retry as esToolkit } from "es-toolkit";
import pRetry from "p-retry";
import { retry } from "../../dist/mod.js";
import { race, repeat, report } from "../measure.js";

const CALLS = 10_000;
// deno-lint-ignore require-await
const work = async () => 1;
const policy = cockatiel(handleAll, { maxAttempts: 2 });

const values = await race(
  {
    "@bide/async": repeat(CALLS, () => retry(work, { attempts: 3 })),
    "bare await": repeat(CALLS, work),
    "es-toolkit": repeat(CALLS, () => esToolkit(work, { retries: 2 })),
    "cockatiel": repeat(CALLS, () => policy.execute(work)),
    "p-retry": repeat(CALLS, () => pRetry(work, { retries: 2 })),
  },
  CALLS,
  (sum) => sum === CALLS,
);

report({
  title: "`retry` with 3 attempts, passing at once",
  unit: "ns a call",
  values,
  chart: true,
});
