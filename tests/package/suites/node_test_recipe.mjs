import { test } from "node:test";
import { setImmediate } from "node:timers";
import { testBackoff } from "./fake_timers.cjs";

test("the recipe", (t) => {
  t.mock.timers.enable({ apis: ["setTimeout", "Date"] });
  return testBackoff(async (totalMs) => {
    for (let ms = 0; ms < totalMs; ms++) {
      await new Promise(setImmediate);
      t.mock.timers.tick(1);
    }
  });
});
