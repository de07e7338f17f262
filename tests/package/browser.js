// Loads mod.ts, bundled, in headless Chromium: `chromium` on PATH, or $CHROMIUM.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { EXPECTED } from "./smoke.js";

const PAGE_SCRIPT = `
  import * as bide from "./mod.ts";
  import { smoke } from "./tests/package/smoke.js";
  smoke(bide).catch(String).then((text) => document.body.textContent = text);`;

test("the main functions run in Chromium", async (t) => {
  const temp = mkdtempSync(join(tmpdir(), "bide-browser-"));
  t.after(() => rmSync(temp, { recursive: true, force: true, maxRetries: 5 }));
  await build({
    stdin: { contents: PAGE_SCRIPT, resolveDir: "." },
    bundle: true,
    outfile: join(temp, "page.js"),
  });
  writeFileSync(
    join(temp, "page.html"),
    '<body><script src="page.js"></script>',
  );

  const dom = execFileSync(process.env.CHROMIUM ?? "chromium", [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    // Chromium does not start as root with its sandbox on.
    ...process.getuid?.() === 0 ? ["--no-sandbox"] : [],
    `--user-data-dir=${join(temp, "profile")}`,
    "--virtual-time-budget=5000",
    "--dump-dom",
    pathToFileURL(join(temp, "page.html")).href,
  ], { encoding: "utf8", stdio: "pipe", timeout: 60_000 });
  assert.equal(dom.match(/<body>(.*)<\/body>/s)?.[1].trim(), EXPECTED);
});
