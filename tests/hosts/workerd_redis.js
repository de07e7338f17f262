// redisLimiter on Cloudflare's runtime, with a real Redis.
import assert from "node:assert/strict";
import { builtinModules } from "node:module";
import { describe, test } from "node:test";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { sleep, times } from "../../dist/mod.js";
import { setUp } from "../services/setup.js";
import { eventually, listen } from "../support/servers.js";
import { bundle } from "./bundle.js";
import { startUpstashStandIn } from "./upstash_stand_in.js";

const LIMIT = 2;

const UPSTASH_WORKER = {
  script: await bundle("upstash_worker.js", {
    format: "esm",
    external: ["cloudflare:workers"],
  }),
};

const IOREDIS_WORKER = {
  compatibilityFlags: ["nodejs_compat"],
  script: await bundle("ioredis_worker.js", {
    format: "esm",
    external: ["node:*", ...builtinModules],
    // ioredis is CommonJS. Wrangler would supply its `require`.
    banner: {
      js: `import { createRequire } from "node:module";
        const require = createRequire("/");`,
    },
  }),
};

/** Starts the server that tasks call. It records how many calls overlap. */
async function startSite(t) {
  let openCount = 0;
  const site = { peakConcurrency: 0 };
  const server = await listen(async (_, response) => {
    openCount++;
    site.peakConcurrency = Math.max(site.peakConcurrency, openCount);
    await sleep(50);
    openCount--;
    response.end("ran");
  });
  t.after(server.close);
  return Object.assign(site, { url: `http://${server.host}` });
}

/** `startIsolate` starts one more copy of the worker, and returns its `get`. */
async function setUpWorker(t, workerOptions) {
  const isolates = [];
  // Hooks run in order, and the workers have to stop before their servers do.
  t.after(() => Promise.all(isolates.map((isolate) => isolate.dispose())));
  const { send, port } = await setUp(t);
  const site = await startSite(t);
  const bindings = {
    LIMIT,
    SITE_URL: site.url,
    REDIS_URL: `redis://127.0.0.1:${port}`,
    UPSTASH_REDIS_REST_URL: await startUpstashStandIn(t, send),
    UPSTASH_REDIS_REST_TOKEN: "unused",
  };
  function startIsolate() {
    const isolate = new Miniflare(convertV4MiniflareOptions({
      ...workerOptions,
      bindings,
      modules: true,
      compatibilityDate: "2026-06-01",
      host: "127.0.0.1",
      cf: false,
    }));
    isolates.push(isolate);
    return async (path) => {
      const response = await isolate.dispatchFetch(`http://localhost/${path}`);
      const text = await response.text();
      assert.equal(response.status, 200, text);
      return JSON.parse(text);
    };
  }
  const waitForFreeSlots = () =>
    eventually(async () =>
      await send(["ZCARD", "bide:{quota}:v1:places"]) === 0
    );
  return { send, site, startIsolate, waitForFreeSlots };
}

describe("a module-level limiter over Upstash", { timeout: 120_000 }, () => {
  test("two isolates share the concurrency limit, and free every slot", async (t) => {
    const { site, startIsolate, waitForFreeSlots } = await setUpWorker(
      t,
      UPSTASH_WORKER,
    );
    const isolates = [startIsolate(), startIsolate()];
    const results = await times(20, (index) => isolates[index % 2]("run"));
    assert.deepEqual(results, Array(20).fill("ran"));
    assert.equal(site.peakConcurrency, LIMIT);
    await waitForFreeSlots();
    for (const get of isolates) {
      assert.deepEqual((await get("status")).errors, []);
    }
  });

  test("flush() resolves under steady load, while other tasks wait", async (t) => {
    const { site, startIsolate, waitForFreeSlots } = await setUpWorker(
      t,
      UPSTASH_WORKER,
    );
    const get = startIsolate();
    let isStopped = false;
    let requestCount = 0;
    const load = times(4 * LIMIT, async () => {
      while (!isStopped) {
        requestCount++;
        await get("run");
      }
    });
    await eventually(async () => {
      const { flushCount, pending } = await get("status");
      return flushCount >= 20 && pending > 0;
    });
    isStopped = true;
    await load;
    await eventually(async () =>
      (await get("status")).flushCount === requestCount
    );
    await waitForFreeSlots();
    assert.equal(site.peakConcurrency, LIMIT);
    assert.deepEqual((await get("status")).errors, []);
  });

  test("tasks run after SCRIPT FLUSH", async (t) => {
    const { send, startIsolate } = await setUpWorker(t, UPSTASH_WORKER);
    const get = startIsolate();
    await get("run");
    await send(["SCRIPT", "FLUSH"]);
    assert.equal(await get("run"), "ran");
    assert.deepEqual((await get("status")).errors, []);
  });

  const ROUTE_BY_STEP = { requests: "abandon", frees: "runWithoutFlush" };
  for (const [step, route] of Object.entries(ROUTE_BY_STEP)) {
    test(`a request that ends while it ${step} its slot delays the next by under a second`, async (t) => {
      const { startIsolate, waitForFreeSlots } = await setUpWorker(
        t,
        UPSTASH_WORKER,
      );
      const get = startIsolate();
      const waitsMs = await times(3, async () => {
        await get(route);
        return await get("measureWait");
      }, { limit: 1 });
      // workerd has no fake clock. The median ignores one stall of a busy machine.
      const [, medianMs] = waitsMs.toSorted((a, b) => a - b);
      assert.ok(medianMs < 1_000, `The next tasks waited ${waitsMs} ms`);
      await get("run");
      await waitForFreeSlots();
    });
  }
});

test(
  "limiters over ioredis, one for each request, share the concurrency limit",
  {
    timeout: 120_000,
  },
  async (t) => {
    const { site, startIsolate, waitForFreeSlots } = await setUpWorker(
      t,
      IOREDIS_WORKER,
    );
    const get = startIsolate();
    assert.equal(await get(""), "ran");
    assert.deepEqual(await times(10, () => get("")), Array(10).fill("ran"));
    assert.equal(site.peakConcurrency, LIMIT);
    await waitForFreeSlots();
  },
);
