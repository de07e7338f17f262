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

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const asScript = { format: "iife", globalName: "suite" };
const suite = await bundle("smoke.js", asScript);

// Its main file, since the one for browsers hands out the host's own.
const signals = await bundle(
  "node_modules/abort-controller/dist/abort-controller.js",
  {
    format: "iife",
    globalName: "signals",
  },
);
const REACT_NATIVE = `${signals}
  globalThis.AbortController = signals.AbortController;
  globalThis.AbortSignal = signals.AbortSignal;
  globalThis.process = { env: {} };`;

test("Node, as the control", async () => assert.deepEqual(await smoke(), []));

test("Next.js's edge, where every function of process throws, and warns", async () => {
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
  const faults = await edge.evaluate(`${suite}; suite.smoke()`);
  assert.deepEqual([[...faults], calls], [[], []]);
});

test("React Native's globals, less what older engines lack", async () => {
  const globals = {
    console,
    setTimeout: (callback, ms) => Number(setTimeout(callback, ms)),
    clearTimeout,
  };
  const faults = await runInNewContext(
    `${REACT_NATIVE}
    delete globalThis.AggregateError;
    delete Array.prototype.at;
    delete Object.hasOwn;
    ${suite}; suite.smoke()`,
    globals,
  );
  assert.deepEqual([...faults], []);
});

const HERMES = {
  "linux x64": "linux64-bin",
  "darwin x64": "osx-bin",
}[`${process.platform} ${process.arch}`];

test(
  "Hermes, compiled down by Metro's preset",
  { skip: !HERMES },
  async (t) => {
    const source = `${await bundle("hermes_timers.js", { format: "iife" })}
    globalThis.console = { assert() {}, warn: print, error: print };
    ${REACT_NATIVE}
    ${suite}
    suite.smoke().then((faults) => print(JSON.stringify(faults)), (error) => print(error.stack));`;
    const { code } = transformSync(source, {
      cwd: here("."),
      filename: "smoke.js",
      compact: false,
      presets: [["@react-native/babel-preset", { enableBabelRuntime: false }]],
    });
    const folder = mkdtempSync(join(tmpdir(), "bide-hermes-"));
    t.after(() => rmSync(folder, { recursive: true }));
    writeFileSync(join(folder, "smoke.js"), code);
    const hermes = here(`node_modules/hermes-engine-cli/${HERMES}/hermes`);
    assert.equal(
      `${execFileSync(hermes, ["-w", join(folder, "smoke.js")])}`,
      "[]\n",
    );
  },
);
