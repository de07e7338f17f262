// The same checks on each kind of host. `tests/services` runs them on Redis.
import { pathToFileURL } from "node:url";
import { limiter } from "@bide/async";
import { BEHAVIOUR, runCheck } from "../support/limiter_behaviour.js";
import { assertPrints } from "../support/processes.js";

for (const [name, check] of Object.entries(BEHAVIOUR)) {
  Deno.test(`limiter(): ${name}`, () => runCheck(check, limiter));

  Deno.test(`limiter() on Workers: ${name}`, async () => {
    globalThis.WebSocketPair = class {};
    const { setTimeout } = globalThis;
    const timers = [];
    // A real request takes its timers along when it ends.
    globalThis.setTimeout = (...args) =>
      timers[timers.length] = setTimeout(...args);
    try {
      await runCheck(check, limiter);
    } finally {
      delete globalThis.WebSocketPair;
      globalThis.setTimeout = setTimeout;
      timers.forEach(clearTimeout);
    }
  });
}

Deno.test("limiter() passes every shared check on a host without async hooks", () => {
  const checks = pathToFileURL("tests/support/limiter_behaviour.js");
  return assertPrints(
    `import { BEHAVIOUR, runCheck } from ${JSON.stringify(checks)};
    process.getBuiltinModule = undefined;
    for (const [name, check] of Object.entries(BEHAVIOUR)) {
      await runCheck(check, bide.limiter);
      console.log(name);
    }`,
    `${Object.keys(BEHAVIOUR).join("\n")}\n`,
  );
});
