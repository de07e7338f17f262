// Runs `retryingFetch` over this runtime's own `fetch`, against real servers.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:https";
import { assertEquals } from "@std/assert";
import * as bide from "@bide/async";
import { printed, run, sandbox, withGc } from "../support/processes.js";
import { freePort, startScriptedServer } from "../support/servers.js";
import { failuresOf, networkChecks } from "./network_checks.js";

Deno.test("retryingFetch() passes the checks against a real server", async () => {
  await using server = await startScriptedServer();
  const closedOrigin = `http://127.0.0.1:${await freePort()}`;
  const checks = networkChecks(bide, { ...server, closedOrigin });
  assertEquals(await failuresOf(checks), []);
});

async function attemptsOf(url, init) {
  let count = 1;
  const apiFetch = bide.retryingFetch({ wait: 1, onRetry: () => count++ });
  const outcome = await apiFetch(url, init).then(
    (response) => response.text().then(() => response.status),
    () => "error",
  );
  return [outcome, count];
}

const stepsUrl = (origin, ...steps) =>
  `${origin}/play/${Math.random()}?steps=${JSON.stringify(steps)}`;

Deno.test("a generator as the body is sent once, and its 503 is returned", async () => {
  await using server = await startScriptedServer();
  const body = (async function* () {
    yield new TextEncoder().encode("a=1");
  })();
  const init = { method: "PUT", body, duplex: "half" };
  assertEquals(
    await attemptsOf(stepsUrl(server.origin, { status: 503 }), init),
    [503, 1],
  );
});

Deno.test("a relative URL, a GET with a body and a forbidden redirect get one attempt", async () => {
  await using server = await startScriptedServer();
  const redirecting = stepsUrl(server.origin, { status: 302 });
  for (
    const args of [["not a url"], ["/path"], [redirecting, { body: "a" }], [
      redirecting,
      { redirect: "error" },
    ]]
  ) assertEquals([args, await attemptsOf(...args)], [args, ["error", 1]]);
});

Deno.test("a certificate that the runtime rejects gets one attempt", async () => {
  using box = sandbox();
  const words =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost -keyout key -out cert";
  execFileSync("openssl", words.split(" "), { cwd: box.dir, stdio: "ignore" });
  const server = createServer({ key: box.read("key"), cert: box.read("cert") });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const outcome = await attemptsOf(
    `https://127.0.0.1:${server.address().port}`,
  );
  await once(server.close(), "close");
  assertEquals(outcome, ["error", 1]);
});

const PRELUDE = `
  const stepsUrl = (...steps) => ORIGIN + "/play/" + Math.random() + "?steps=" + JSON.stringify(steps);
  const openCount = () => fetch(ORIGIN + "/open").then((response) => response.json());
  const collect = async () => { globalThis.Bun ? Bun.gc(true) : gc(); await bide.sleep(10); };`;

async function assertPrintsWithGc(body, stdout) {
  await using server = await startScriptedServer();
  using box = sandbox();
  const program = box.program(
    `const ORIGIN = "${server.origin}"; ${PRELUDE} ${body}`,
  );
  assertEquals(await run(withGc(program)), printed(stdout));
}

Deno.test("an abort reaches the request and its body after garbage collections", () =>
  assertPrintsWithGc(
    `const nested = { fetch: bide.retryingFetch({ attempts: 1 }) };
    for (const options of [{}, { bodyTimeout: 60_000 }, nested]) {
      const apiFetch = bide.retryingFetch({ wait: 1, onRetry: collect, ...options });
      const uses = {
        hang: (call) => call,
        stall: (call) => call.then((response) => response.text()),
        drip: async (call) => { for await (const _ of (await call).body); },
      };
      for (const [does, use] of Object.entries(uses)) {
        const controller = new AbortController();
        const init = { method: "PUT", body: "a", signal: controller.signal };
        const outcome = use(apiFetch(new Request(stepsUrl({ status: 503 }, { does }), init)))
          .catch((error) => error.name);
        await bide.sleep(100);
        await bide.until(openCount, { wait: 10 });
        for (const _ of [1, 2, 3]) await collect();
        controller.abort();
        console.log(await bide.timeout(() => outcome, 9_000));
        await bide.until(async () => await openCount() === 0, { wait: 10, duration: 9_000 });
      }
    }`,
    "AbortError\n".repeat(9),
  ));

Deno.test("a long-lived signal loses its listener once the responses are gone, read or not", () =>
  assertPrintsWithGc(
    `const { signal } = new AbortController();
    let listenerCount = 0;
    for (const [name, change] of [["addEventListener", 1], ["removeEventListener", -1]]) {
      const original = signal[name];
      signal[name] = (...args) => (listenerCount += change, original.apply(signal, args));
    }
    for (const options of [{}, { bodyTimeout: 60_000 }]) {
      const apiFetch = bide.retryingFetch({ wait: 1, ...options });
      await bide.times(30, async (index) => {
        const steps = [{ status: 503, body: "why" }, { body: "text" }].slice(index % 2);
        const response = await apiFetch(stepsUrl(...steps), { signal });
        if (index % 3) await response.text();
      });
      const peak = listenerCount;
      await bide.until(() => collect().then(() => listenerCount === 0), { duration: 9_000 });
      console.log(peak + " then " + listenerCount);
    }`,
    "1 then 0\n".repeat(2),
  ));
