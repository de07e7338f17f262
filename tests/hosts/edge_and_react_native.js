import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { runInNewContext } from "node:vm";
import { transformSync } from "@babel/core";
import { EdgeVM } from "@edge-runtime/vm";
import { bundle } from "./bundle.js";
import { smoke } from "./smoke.js";

const localPath = (path) => fileURLToPath(new URL(path, import.meta.url));
const SCRIPT_FORMAT = { format: "iife", globalName: "suite" };
const smokeScript = await bundle("smoke.js", SCRIPT_FORMAT);

// This is the polyfill's main file, because its browser file exports the host's classes.
const abortPolyfill = await bundle(
  "node_modules/abort-controller/dist/abort-controller.js",
  {
    format: "iife",
    globalName: "signals",
  },
);
const REACT_NATIVE_GLOBALS = `${abortPolyfill}
  globalThis.AbortController = signals.AbortController;
  globalThis.AbortSignal = signals.AbortSignal;
  globalThis.process = { env: {} };`;

test("the smoke test passes on Node, as a control", async () =>
  assert.deepEqual(await smoke(), []));

test("the smoke test passes on Next.js's edge runtime, and calls none of its stubs of process", async () => {
  const stub = { env: {} };
  const calls = [];
  for (const key of Object.keys(process)) {
    if (typeof process[key] !== "function") continue;
    stub[key] = () => {
      calls.push(key);
      throw new Error(`process.${key} is not supported`);
    };
  }
  const edge = new EdgeVM({
    extend: (context) => Object.assign(context, { process: stub }),
  });
  const failures = await edge.evaluate(`${smokeScript}; suite.smoke()`);
  assert.deepEqual([[...failures], calls], [[], []]);
});

test("the smoke test passes with React Native's globals, without the features that older engines lack", async () => {
  const globals = {
    console,
    setTimeout: (callback, ms) => Number(setTimeout(callback, ms)),
    clearTimeout,
  };
  const failures = await runInNewContext(
    `${REACT_NATIVE_GLOBALS}
    delete globalThis.AggregateError;
    delete Array.prototype.at;
    delete Object.hasOwn;
    ${smokeScript}; suite.smoke()`,
    globals,
  );
  assert.deepEqual([...failures], []);
});

const HERMES_BINARY_DIR = {
  "linux x64": "linux64-bin",
  "darwin x64": "osx-bin",
}[`${process.platform} ${process.arch}`];

test(
  "the smoke test passes on Hermes, compiled with Metro's Babel preset",
  { skip: !HERMES_BINARY_DIR },
  async (t) => {
    const source = `${await bundle("hermes_timers.js", { format: "iife" })}
    globalThis.console = { assert() {}, warn: print, error: print };
    ${REACT_NATIVE_GLOBALS}
    ${smokeScript}
    suite.smoke().then((failures) => print(JSON.stringify(failures)), (error) => print(error.stack));`;
    const { code } = transformSync(source, {
      cwd: localPath("."),
      filename: "smoke.js",
      compact: false,
      presets: [["@react-native/babel-preset", { enableBabelRuntime: false }]],
    });
    const folder = mkdtempSync(join(tmpdir(), "bide-hermes-"));
    t.after(() => rmSync(folder, { recursive: true }));
    writeFileSync(join(folder, "smoke.js"), code);
    const hermes = localPath(
      `node_modules/hermes-engine-cli/${HERMES_BINARY_DIR}/hermes`,
    );
    assert.equal(
      `${execFileSync(hermes, ["-w", join(folder, "smoke.js")])}`,
      "[]\n",
    );
  },
);
