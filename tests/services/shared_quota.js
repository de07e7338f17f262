import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { test } from "node:test";
import { build } from "esbuild";
import { freePort } from "../support/servers.js";
import { startRedis } from "./redis.js";

const POINTS = 10;
const CALLS_EACH = 5;
const WORKER = ".build/quota_worker.js";

test("three processes keep to one quota in Redis, retries included", {
  timeout: 60_000,
}, async (t) => {
  await build({
    entryPoints: ["tests/services/quota_worker.js"],
    outfile: WORKER,
    bundle: true,
    format: "esm",
    platform: "node",
    packages: "external",
  });
  const port = await freePort();
  t.after(await startRedis(port));
  const workers = [1, 2, 3].map(() => fork(WORKER, [port, POINTS, CALLS_EACH]));
  t.after(() => workers.forEach((worker) => worker.kill()));
  const hearAll = () =>
    Promise.all(workers.map((worker) => once(worker, "message")));
  await hearAll();

  const begun = Date.now();
  for (const worker of workers) worker.send("go");
  const starts = (await hearAll()).flatMap(([times]) => times).sort((a, b) =>
    a - b
  );

  // The library's window is fixed: it opens at the first use, and lasts a second.
  assert.equal(starts.length, 3 * CALLS_EACH * 2);
  starts.forEach((at, index) => {
    const opensAt = Math.floor(index / POINTS) * 1000;
    assert.ok(
      at - begun >= opensAt,
      `Attempt ${index + 1} came at ${at - begun} ms`,
    );
  });
});
