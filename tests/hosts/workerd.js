import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { until } from "../../dist/mod.js";
import { bundle } from "./bundle.js";

const script = await bundle("worker.js", { format: "esm" });

/** Gives a function that makes a request. */
function startWorker(t, compatibilityFlags) {
  const worker = new Miniflare(convertV4MiniflareOptions({
    script,
    modules: true,
    compatibilityDate: "2026-06-01",
    compatibilityFlags,
    host: "127.0.0.1",
    cf: false,
  }));
  t.after(() => worker.dispose());
  return async (path) => {
    const response = await worker.dispatchFetch(`http://localhost/${path}`);
    const text = await response.text();
    assert.equal(response.status, 200, text);
    return JSON.parse(text);
  };
}

// A request's clock stands still while code runs, so on a busy machine it lags
// another's. `tests/limiter/requests.test.js` has the exact times.
const LAG = 100;

function assertThreeIn300(starts) {
  starts.sort((a, b) => a - b);
  const laps = starts.slice(3).map((at, index) => at - starts[index]);
  assert.ok(Math.min(...laps) >= 300 - LAG, `${laps}`);
}

for (const flags of [[], ["nodejs_compat"]]) {
  describe(`workerd, with flags [${flags}]`, {
    concurrency: true,
    timeout: 60_000,
  }, () => {
    for (const path of ["run/start", "retry/end"]) {
      test(`${path}: requests in turn are all answered, within the rate`, async (t) => {
        const get = startWorker(t, flags);
        const starts = [];
        while (starts.length < 8) starts.push(await get(path));
        assertThreeIn300(starts);
      });

      test(`${path}: so are requests at once`, async (t) => {
        const get = startWorker(t, flags);
        assertThreeIn300(await Promise.all(Array(14).fill(path).map(get)));
      });
    }

    test("every public function works", async (t) => {
      assert.deepEqual(await startWorker(t, flags)("smoke"), []);
    });

    test("one request can open the gate at which another waits", async (t) => {
      const get = startWorker(t, flags);
      const call = get("hold");
      await until(() => get("held"), { wait: 50 });
      assert.deepEqual([await get("flush"), await call], ["done", "replayed"]);
    });

    test("a pause holds, and ends, after its request has", async (t) => {
      const get = startWorker(t, flags);
      const pausedAt = await get("pause/one");
      assert.ok(await get("run/one") - pausedAt >= 200 - LAG);
    });

    test("the tasks of a request that has ended give way", async (t) => {
      const get = startWorker(t, flags);
      const leftAt = await get("leave/one");
      assert.ok(await get("run/one") >= leftAt);
      assert.equal(await get("idle/one"), 0);
    });

    test("one request can cancel the tasks of others", async (t) => {
      const get = startWorker(t, flags);
      const tasks = Promise.all([get("hang/one"), get("hang/one")]);
      await until(() => get("running/one"), { wait: 50 });
      assert.equal(await get("cancel/one"), "done");
      assert.deepEqual(await tasks, ["cancelled", "cancelled"]);
      assert.equal(await get("idle/one"), 0);
    });
  });
}
