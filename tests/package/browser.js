// Loads mod.ts, bundled, in headless Chromium: `chromium` on PATH, or $CHROMIUM.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { build } from "esbuild";
import { freePort, listen, startScriptedServer } from "../support/servers.js";
import { EXPECTED } from "./smoke.js";

const CHROMIUM_FLAGS = [
  "--headless",
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  // Chromium does not start as root with its sandbox on.
  ...process.getuid?.() === 0 ? ["--no-sandbox"] : [],
];

/** Evaluates an expression in a page that is served from loopback. */
async function evaluateInChromium(t, imports, expression) {
  const contents = `import * as bide from "./mod.ts"; ${imports}
    ${expression}.catch(String).then((result) =>
      fetch("/", { method: "POST", body: JSON.stringify(result) }));`;
  const { outputFiles: [{ text }] } = await build({
    stdin: { contents, resolveDir: "." },
    bundle: true,
    write: false,
  });
  const site = await listen(async (request, response) => {
    if (request.method === "POST") {
      site.server.emit("result", (await request.toArray()).join(""));
    }
    response.setHeader("content-type", "text/html; charset=utf-8").end(
      `<script>${text}</script>`,
    );
  });
  const profile = mkdtempSync(join(tmpdir(), "bide-browser-"));
  const browser = spawn(
    process.env.CHROMIUM ?? "chromium",
    [...CHROMIUM_FLAGS, `--user-data-dir=${profile}`, `http://${site.host}`],
    { stdio: "ignore" },
  );
  t.after(async () => {
    await Promise.all([browser.kill() && once(browser, "exit"), site.close()]);
    // Chromium's children can still write here, and only the async form lists
    // the folder again when it retries.
    await rm(profile, { recursive: true, force: true, maxRetries: 10 });
  });
  return JSON.parse(await once(site.server, "result", { signal: t.signal }));
}

const TIMEOUT = { timeout: 90_000 };

test("the main functions run in Chromium", TIMEOUT, async (t) => {
  const imports = 'import { smoke } from "./tests/package/smoke.js";';
  assert.equal(await evaluateInChromium(t, imports, "smoke(bide)"), EXPECTED);
});

test(
  "retryingFetch and a breaker pass the checks against a real server, in Chromium",
  TIMEOUT,
  async (t) => {
    const { origin, close } = await startScriptedServer();
    t.after(close);
    const origins = JSON.stringify({
      origin,
      closedOrigin: `http://127.0.0.1:${await freePort()}`,
    });
    // A browser gives a redirect loop the same error as a network failure, and
    // sends no stream over HTTP/1.1.
    const skipped = /redirect loop|a stream as the body/;
    const failures = await evaluateInChromium(
      t,
      'import { failuresOf, networkChecks } from "./tests/fetch/network_checks.js";',
      `failuresOf(networkChecks(bide, ${origins}), ${skipped})`,
    );
    assert.deepEqual(failures, []);
  },
);
