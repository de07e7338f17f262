import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { until } from "../../dist/mod.js";
import { bundle } from "./bundle.js";
import { freePort, startScriptedServer } from "../support/servers.js";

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

const sorted = (times) => times.toSorted((a, b) => a - b);

/**
 * A busy machine can delay a task's first line, which shortens the next gap. So
 * gaps are measured from times that cannot be late: when the tasks were
 * submitted or, for a rate limit from the end, when they ended.
 */
function assertThreeIn300(tasks, fromEnd) {
  const [earliest, starts, ends] = ["askedAt", "startedAt", "endedAt"]
    .map((key) => sorted(tasks.map((task) => task[key])));
  for (let i = 3; i < tasks.length; i++) {
    const windowStart = fromEnd ? ends[i - 3] : earliest[i - 3];
    earliest[i] = Math.max(earliest[i], windowStart + 299);
    assert.ok(starts[i] >= earliest[i], `${earliest[i] - starts[i]} ms early`);
  }
}

for (const flags of [[], ["nodejs_compat"]]) {
  describe(`workerd, with flags [${flags}]`, {
    concurrency: true,
    timeout: 60_000,
  }, () => {
    for (const path of ["run/start", "retry/end"]) {
      const fromEnd = path.endsWith("end");

      test(`${path}: requests in turn are all answered, within the rate`, async (t) => {
        const get = startWorker(t, flags);
        const tasks = [];
        while (tasks.length < 8) tasks.push(await get(path));
        assertThreeIn300(tasks, fromEnd);
      });

      test(`${path}: so are requests at once`, async (t) => {
        const get = startWorker(t, flags);
        const tasks = await Promise.all(Array(14).fill(path).map(get));
        assertThreeIn300(tasks, fromEnd);
      });
    }

    test("every public function works", async (t) => {
      assert.deepEqual(await startWorker(t, flags)("smoke"), []);
    });

    test("retryingFetch passes the checks against a real server", async (t) => {
      const { origin, close } = await startScriptedServer();
      t.after(close);
      const closedOrigin = `http://127.0.0.1:${await freePort()}`;
      const query = new URLSearchParams({ origin, closedOrigin });
      assert.deepEqual(await startWorker(t, flags)(`network?${query}`), []);
    });

    test("a breaker counts across requests, and outlives a trial whose request has ended", async (t) => {
      const get = startWorker(t, flags);
      const outcomes = [await get("breaker?down"), await get("breaker?down")];
      assert.deepEqual(outcomes, ["down", "down"]);
      await until(async () => await get("breakerState") === "half-open", {
        wait: 50,
      });
      await get("abandonCall");
      await until(async () => await get("breaker") === "up", { wait: 50 });
      assert.equal(await get("breakerState"), "closed");
    });

    test("queueTimeout rejects the tasks of several requests, each in its own", async (t) => {
      const get = startWorker(t, flags);
      await get("leave/impatient");
      const outcomes = await Promise.all(
        [1, 2, 3].map(() => get("expire/impatient")),
      );
      assert.deepEqual(outcomes, Array(3).fill(["ERR_QUEUE_TIMEOUT", true]));
    });

    test("one request can open the gate at which another waits", async (t) => {
      const get = startWorker(t, flags);
      const call = get("hold");
      await until(() => get("held"), { wait: 50 });
      assert.deepEqual([await get("flush"), await call], ["done", "replayed"]);
    });

    test("a pause outlives its request, and still ends", async (t) => {
      const get = startWorker(t, flags);
      const pausedAt = await get("pause/one");
      assert.ok((await get("run/one")).startedAt - pausedAt >= 199);
    });

    test("the tasks of a request that has ended are evicted", async (t) => {
      const get = startWorker(t, flags);
      const leftAt = await get("leave/one");
      assert.ok((await get("run/one")).startedAt >= leftAt);
      assert.equal(await get("idle/one"), 0);
    });

    test("at the cap on timers every task settles, and the concurrency limit survives", async (t) => {
      const get = startWorker(t, flags);
      assert.ok(await get("flood/five") > 9_000);
      assert.equal(await get("peak/five"), 5);
    });

    test("callers that await their tasks do not overflow maxPending", async (t) => {
      assert.equal(await startWorker(t, flags)("loops/small"), "done");
    });

    test("repeated pauses do not use up a request's timers", async (t) => {
      assert.equal(await startWorker(t, flags)("pauses/one"), "done");
    });

    test("a group keeps a key's rate limit across requests, and then drops the key", async (t) => {
      const get = startWorker(t, flags);
      const tasks = [];
      while (tasks.length < 8) tasks.push(await get("group"));
      assertThreeIn300(tasks, false);
      await until(async () => await get("groupSize") === 0, { wait: 50 });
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
