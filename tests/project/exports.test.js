// Whatever is exported is released, and stays.
import { readFileSync } from "node:fs";
import { assertEquals, assertStrictEquals } from "@std/assert";
import * as all from "@bide/async";
import * as callback from "@bide/async/callback";
import * as defer from "@bide/async/defer";
import * as fetch from "@bide/async/fetch";
import * as limiter from "@bide/async/limiter";
import * as parallel from "@bide/async/parallel";
import * as redis from "@bide/async/redis";
import * as retry from "@bide/async/retry";
import * as scripts from "@bide/async/scripts";
import * as until from "@bide/async/until";
import { CLI, hostCommand, run } from "../support/processes.js";

Deno.test("each entry point exports its names and no others", () => {
  for (
    const [module, names] of [
      [
        all,
        `CircuitOpenError TimeoutError UntilError anyBy backoff circuitBreaker defer doUntil everyBy first forEach limiter limiterGroup loopUntil map
      mapIterable mapSettled observe parallel reset retry retryAfter retryBudget retryable retryingFetch setup sleep timeout times tryThen until`,
      ],
      [until, "UntilError default reset setup until"],
      [retry, "TimeoutError backoff default retry retryable"],
      [parallel, "default parallel"],
      [defer, "default defer"],
      [limiter, "default limiter limiterGroup"],
      [
        callback,
        "anyByAsync doUntilAsync mapFunAsync parallel trythenAsync untilAsync",
      ],
      [fetch, "retryingFetch"],
      [redis, "redisLimiter"],
      [scripts, "ScriptError runScripts"],
    ]
  ) assertEquals(Object.keys(module).sort(), names.split(/\s+/));
});

Deno.test("a module's namesake is its default export", () => {
  for (
    const [name, module] of Object.entries({
      until,
      retry,
      parallel,
      defer,
      limiter,
    })
  ) {
    assertStrictEquals(module.default, all[name]);
  }
});

Deno.test("the two manifests and the command agree", async () => {
  const [jsr, npm] = ["deno.json", "package.json"].map((file) =>
    JSON.parse(readFileSync(file, "utf8"))
  );
  const { stdout } = await run([...hostCommand(CLI), "--version"]);
  assertEquals([npm.version, stdout], [jsr.version, `${jsr.version}\n`]);
  assertEquals(
    jsr.imports["fast-equals"],
    `npm:fast-equals@${npm.dependencies["fast-equals"]}`,
  );
  for (const [name, file] of Object.entries(jsr.exports)) {
    assertEquals(
      npm.exports[name].default,
      file.replace(/^\.\/(.*)\.ts$/, "./dist/$1.js"),
    );
  }
});
