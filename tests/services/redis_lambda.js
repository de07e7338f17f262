// A module-level redisLimiter in a process that is frozen between invocations.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { createInterface } from "node:readline";
import { describe, test } from "node:test";
import { sleep } from "@bide/async";
import { eventually } from "../support/servers.js";
import { setUp } from "./setup.js";

const OPTIONS = { limit: 1, outage: 1_500, lease: 60_000 };
const FREEZE_MS = OPTIONS.outage + 500;
const SUCCESS = { result: "ran", errors: [] };

/** Returns a function that thaws the process, and resolves once it is frozen again. */
function startLambda(t, settings) {
  const child = spawn(
    process.execPath,
    ["tests/services/lambda_process.js", JSON.stringify(settings)],
    { stdio: ["pipe", "pipe", "inherit"] },
  );
  t.after(() => child.kill("SIGKILL"));
  const lines = createInterface(child.stdout);
  const isFrozen = () =>
    execFileSync("ps", ["-o", "stat=", "-p", `${child.pid}`]).includes("T");
  return async () => {
    child.stdin.write("\n");
    child.kill("SIGCONT");
    const [line] = await once(lines, "line");
    await eventually(isFrozen);
    return JSON.parse(line);
  };
}

describe("a process that is frozen for longer than the outage timeout", {
  concurrency: true,
  timeout: 120_000,
}, () => {
  const countOccupiedSlots = (send) =>
    send(["ZCARD", "bide:{quota}:v1:places"]);

  for (const client of ["node-redis", "ioredis"]) {
    test(`${client}: with flush(), it occupies no slot while it is frozen`, async (t) => {
      const { port, send } = await setUp(t);
      const invoke = startLambda(t, {
        client,
        port,
        options: OPTIONS,
        shouldFlush: true,
      });
      assert.deepEqual(await invoke(), SUCCESS);
      assert.equal(await countOccupiedSlots(send), 0);
      await sleep(FREEZE_MS);
      assert.deepEqual(await invoke(), SUCCESS);
      assert.equal(await countOccupiedSlots(send), 0);
    });

    test(`${client}: without flush(), its next task still runs`, async (t) => {
      const { port } = await setUp(t);
      const invoke = startLambda(t, {
        client,
        port,
        options: OPTIONS,
        shouldFlush: false,
      });
      assert.deepEqual(await invoke(), SUCCESS);
      await sleep(FREEZE_MS);
      assert.deepEqual(await invoke(), SUCCESS);
    });
  }
});
