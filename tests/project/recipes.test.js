// The recipes of the manual, each at the size that production gives it.
import { readFileSync } from "node:fs";
import { assert, assertEquals, assertRejects } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { sleep, times } from "@bide/async";
import { runBatch } from "../../examples/batch.ts";
import { hedge } from "../../examples/hedge.ts";
import { authorizedFetch } from "../../examples/refresh_token.ts";
import { advance } from "../support/clock.js";
import {
  entry,
  hostCommand,
  run,
  runtime,
  sandbox,
} from "../support/processes.js";

/** Replaces `fetch` with a service on which each login revokes the older tokens. */
function serviceWithLogin() {
  const realFetch = globalThis.fetch;
  const service = {
    loginCount: 0,
    validToken: undefined,
    isLoginDown: false,
    async logIn() {
      const token = `token${++service.loginCount}`;
      await sleep(10);
      if (service.isLoginDown) throw new Error("The login failed");
      return service.validToken = token;
    },
    [Symbol.dispose]: () => globalThis.fetch = realFetch,
  };
  globalThis.fetch = async (url, { headers }) => {
    // Some requests with the old token end long after the new login.
    await sleep(Number(new URL(url).pathname.slice(1)) % 50);
    const isValid =
      headers.get("authorization") === `Bearer ${service.validToken}`;
    return new Response(null, { status: isValid ? 200 : 401 });
  };
  return service;
}

const statusesOf500 = async (get) =>
  new Set(
    await times(
      500,
      async (id) => (await get(`http://127.0.0.1/${id}`)).status,
    ),
  );

Deno.test("500 callers log in once, and once more when the token expires", async () => {
  using time = new FakeTime(0);
  using service = serviceWithLogin();
  const get = authorizedFetch(service.logIn);
  for (const loginCount of [1, 2]) {
    assertEquals(
      (await advance(time, statusesOf500(get))).value,
      new Set([200]),
    );
    assertEquals(service.loginCount, loginCount);
    service.validToken = "expired";
  }
});

Deno.test("a login that fails is tried again by the next call", async () => {
  using time = new FakeTime(0);
  using service = serviceWithLogin();
  const get = authorizedFetch(service.logIn);
  service.isLoginDown = true;
  await advance(
    time,
    assertRejects(() => statusesOf500(get), Error, "The login failed"),
  );
  service.isLoginDown = false;
  assertEquals((await advance(time, statusesOf500(get))).value, new Set([200]));
  assertEquals(service.loginCount, 2);
});

Deno.test("a hedge is sent only for a slow request, and the loser is aborted", async () => {
  for (
    const [latencies, endsAt, aborted] of [
      [[99], 99, [false]],
      [[5_000, 20], 120, [true, false]],
      [[110, 5_000], 110, [false, true]],
    ]
  ) {
    using time = new FakeTime(0);
    const signals = [];
    const request = (signal) =>
      sleep(latencies[signals.push(signal) - 1], { signal });
    assertEquals((await advance(time, hedge(request, 100))).at, endsAt);
    assertEquals(signals.map((signal) => signal.aborted), aborted);
  }
});

Deno.test("a batch of 10,000 reports each failure, even if its input then throws", async () => {
  for (const inputError of [undefined, new Error("The cursor broke")]) {
    using time = new FakeTime(0);
    const items = function* () {
      for (let id = 0; id < 10_000; id++) yield id;
      if (inputError) throw inputError;
    };
    const tries = new Array(10_000).fill(0);
    const work = (id, signal) => {
      assert(!signal.aborted);
      const failureCount = id % 500 === 499 ? Infinity : Number(id % 100 === 0);
      if (++tries[id] <= failureCount) throw new Error(`item ${id}`);
    };
    const { value: report } = await advance(time, runBatch(items(), work));
    assertEquals([report.finished, report.inputError], [10_000, inputError]);
    assertEquals(
      report.failures.sort((a, b) => a.item - b.item).map(({ error }) =>
        error.message
      ),
      Array.from({ length: 20 }, (_, index) => `item ${500 * index + 499}`),
    );
    assertEquals(
      tries.reduce((sum, count) => sum + count),
      10_000 + 100 + 2 * 20,
    );
  }
});

/** Runs the recipe in a process that sends itself SIGTERM twice as it takes its 20th job. */
async function outcomesAfterSigterm(handle, graceMs) {
  using box = sandbox();
  const recipe = readFileSync("examples/shutdown.ts", "utf8")
    .replace('"@bide/async"', JSON.stringify(entry("")));
  const isDeno = runtime === "deno";
  const code = isDeno
    ? recipe
    : (await import("esbuild")).transformSync(recipe, { loader: "ts" }).code;
  const file = box.write(
    isDeno ? "worker.ts" : "worker.mjs",
    `${code}
    const counts = { taken: 0, acknowledged: 0, putBack: 0 };
    const count = async (name) => {
      await new Promise((resolve) => setTimeout(resolve, 2));
      return ++counts[name];
    };
    const signalled = new Promise((resolve) => process.once("SIGTERM", resolve));
    const queue = {
      async take() {
        // The last job is still on its way when the signal comes.
        if (counts.taken === 19) {
          const keepAlive = setInterval(() => {}, 1_000);
          process.kill(process.pid, "SIGTERM");
          await signalled;
          await new Promise((resolve) => setTimeout(resolve, 1));
          process.kill(process.pid, "SIGTERM");
          clearInterval(keepAlive);
        }
        return { id: await count("taken"), tries: 0 };
      },
      acknowledge: (job) =>
        job.cannotBeAcknowledged ? Promise.reject("lost") : count("acknowledged"),
      putBack(job, reason) {
        counts.reason = reason?.name;
        return count(job.isRunning ? "putBackEarly" : "putBack");
      },
    };
    await workUntilSigterm(queue, ${handle}, ${graceMs});
    console.log(JSON.stringify(counts));`,
  );
  return JSON.parse((await run(hostCommand(file))).stdout);
}

Deno.test("on SIGTERM, the calls that are queued or in backoff finish first", async () => {
  const failsTwice = `async (job) => {
    await new Promise((resolve) => setTimeout(resolve, 1));
    if (++job.tries < 3) throw new Error("busy");
  }`;
  assertEquals(await outcomesAfterSigterm(failsTwice, 60_000), {
    taken: 20,
    acknowledged: 20,
    putBack: 0,
  });
});

Deno.test("a job that is out of attempts is put back with its error", async () => {
  const handle = "(job) => { if (job.id === 3) throw new SyntaxError(); }";
  assertEquals(await outcomesAfterSigterm(handle, 60_000), {
    taken: 20,
    acknowledged: 19,
    putBack: 1,
    reason: "SyntaxError",
  });
});

Deno.test("an acknowledgement that fails stops no other job", async () => {
  const handle = "(job) => job.cannotBeAcknowledged = job.id === 3";
  assertEquals(await outcomesAfterSigterm(handle, 60_000), {
    taken: 20,
    acknowledged: 19,
    putBack: 0,
  });
});

Deno.test("on SIGTERM, each job that outlasts the grace period is put back once it has stopped", async () => {
  const cleansUpWhenAborted = `async (job, signal) => {
    job.isRunning = true;
    await new Promise((resolve) => signal.onabort = resolve);
    await new Promise((resolve) => setTimeout(resolve, 20));
    job.isRunning = false;
    throw signal.reason;
  }`;
  assertEquals(await outcomesAfterSigterm(cleansUpWhenAborted, 50), {
    taken: 20,
    acknowledged: 0,
    putBack: 20,
    reason: "AbortError",
  });
});
