// These tests cover what happens to the scripts when the host process ends.
import { createRequire } from "node:module";
import process from "node:process";
import { assert, assertEquals } from "@std/assert";
import {
  inShell,
  run,
  runtime,
  sandbox,
  start,
  survivors,
  withGc,
} from "../support/processes.js";
import {
  AFTER_FILE,
  letters,
  STUBBORN,
  WITH_CHILD,
} from "../support/shell_bodies.js";

/** Starts a host with two runs at once, each with one script running and one queued. */
async function startHost(box, prelude, body = WITH_CHILD, before = []) {
  const files = JSON.stringify([
    box.sh("long", body),
    box.sh("queued", "echo > ran"),
  ]);
  const host = start([
    ...before,
    ...box.program(`${prelude}
    const run = () => scripts.runScripts(${files}, { cmd: "sh", workers: 1 });
    Promise.all([run(), run()]).catch((error) => console.log(error.message));`),
  ]);
  return { ...host, pids: await box.pids(4) };
}

async function assertEnds(box, host, status, stdout = "") {
  const ended = await host.ended;
  assertEquals([ended.status, ended.stdout], [status, stdout]);
  assertEquals([survivors(host.pids), box.read("ran")], [[], ""]);
}

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  Deno.test(`${signal} stops the scripts, and then kills the host as it normally would`, async () => {
    using box = sandbox();
    const host = await startHost(box, "");
    process.kill(host.pid, signal);
    await assertEnds(box, host, signal);
  });
}

Deno.test("a host that handles the signal itself keeps running, and the call rejects", async () => {
  using box = sandbox();
  const host = await startHost(
    box,
    `process.once("SIGINT", () => console.log("handled"));`,
  );
  process.kill(host.pid, "SIGINT");
  await assertEnds(
    box,
    host,
    0,
    "handled\nThe scripts were stopped by SIGINT\n",
  );
});

Deno.test("a repeated signal does not cut a script's clean-up short", async () => {
  using box = sandbox();
  const tidy = `trap 'echo $$ >> pids; ${
    AFTER_FILE("repeated")
  }; sleep 0.1; echo tidied; exit' TERM; ${WITH_CHILD}`;
  const host = await startHost(box, "", tidy);
  process.kill(host.pid, "SIGINT");
  await box.pids(6);
  process.kill(host.pid, "SIGINT");
  box.write("repeated", "yes");
  await assertEnds(box, host, "SIGINT", "tidied\ntidied\n");
});

const EXITS = {
  "exits": ["(globalThis.Deno ?? process).exit(5)", 5, STUBBORN],
  "throws": ["throw new Error()", 1],
  "leaves a rejection unhandled": ["Promise.reject(new Error())", 1],
};

for (const [how, [code, status, body]] of Object.entries(EXITS)) {
  Deno.test(`no script survives a host that ${how}`, async () => {
    using box = sandbox();
    const host = await startHost(
      box,
      `process.on("SIGUSR2", () => setTimeout(() => { ${code} }));`,
      body,
    );
    process.kill(host.pid, "SIGUSR2");
    await assertEnds(box, host, status);
  });
}

Deno.test("the scripts keep running when the host survives an error", async () => {
  using box = sandbox();
  const file = JSON.stringify(box.sh("short", "sleep 0.3"));
  const { stdout } = await start(box.program(`
    process.on("uncaughtException", () => {}).on("unhandledRejection", () => {});
    const running = scripts.runScripts([${file}], { cmd: "sh" });
    setTimeout(() => { throw new Error(); });
    Promise.reject(new Error());
    running.then(([{ code }]) => console.log(code));`)).ended;
  assertEquals(stdout, "0\n");
});

Deno.test("the host can print while ordered output waits for a slow reader", async () => {
  using box = sandbox();
  const file = JSON.stringify(box.sh("big", letters("a", 1e6)));
  const host = box.program(`
    const chatter = setInterval(() => (console.log("-"), process.stdout.write("-")), 5);
    await scripts.runScripts([${file}], { cmd: "sh", ordered: true });
    clearInterval(chatter);`);
  const ended = await inShell('"$@" | (sleep 0.4; tr -cd a | wc -c)', host);
  assertEquals([ended.status, Number(ended.stdout), ended.stderr], [
    0,
    1e6,
    "",
  ]);
});

Deno.test("buffered output is written when the host exits", async () => {
  using box = sandbox();
  const files = JSON.stringify([
    box.sh("long", WITH_CHILD),
    box.sh("quick", "echo held"),
  ]);
  const { stdout } = await start(box.program(`
    scripts.runScripts(${files}, { cmd: "sh", workers: 2, ordered: true, onProgress: () => process.exit() });`))
    .ended;
  assertEquals(stdout, "held\n");
});

const SIGNAL_EXIT = JSON.stringify(
  createRequire(`${process.cwd()}/`).resolve("signal-exit"),
);

Deno.test("with signal-exit loaded, the host dies of the signal, after both clean-ups", async () => {
  using box = sandbox();
  const host = await startHost(
    box,
    `
    import { writeSync } from "node:fs";
    import { createRequire } from "node:module";
    createRequire(import.meta.url)(${SIGNAL_EXIT}).onExit((_, signal) => void writeSync(1, signal));`,
  );
  process.kill(host.pid, "SIGTERM");
  await assertEnds(box, host, "SIGTERM", "SIGTERM");
});

Deno.test("under nohup, SIGHUP ends neither the host nor its scripts", {
  // Node resets ignored signals, so nohup has no effect on it.
  ignore: runtime === "node" || process.platform !== "linux",
}, async () => {
  using box = sandbox();
  const body = `echo $$ $$ >> pids; ${AFTER_FILE("hung")}; sleep 0.1`;
  const host = await startHost(box, "", body, ["nohup"]);
  process.kill(host.pid, "SIGHUP");
  box.write("hung", "up");
  assertEquals([await host.ended, box.read("ran")], [{
    status: 0,
    stdout: "",
    stderr: "",
  }, "\n"]);
});

Deno.test(
  "on Deno, the scripts keep running when a listener added later handles an error",
  { ignore: runtime !== "deno" },
  async () => {
    using box = sandbox();
    const file = JSON.stringify(box.sh("short", "sleep 0.2"));
    const { stdout } = await run(box.program(`
    const running = scripts.runScripts([${file}], { cmd: "sh" });
    for (const type of ["error", "unhandledrejection"]) addEventListener(type, (event) => event.preventDefault());
    setTimeout(() => { throw new Error(); });
    Promise.reject(new Error());
    running.then(([{ code }]) => console.log(String(code)));`));
    assertEquals(stdout, "0\n");
  },
);

Deno.test("a worker thread that aborts its run before it ends leaves no script", async () => {
  using box = sandbox();
  const file = JSON.stringify(box.sh("long", WITH_CHILD));
  const host = start(box.program(`
    import { isMainThread, parentPort, Worker } from "node:worker_threads";
    if (isMainThread) {
      const worker = new Worker(new URL(import.meta.url));
      process.on("SIGINT", () => worker.postMessage("stop"));
      worker.once("message", () => worker.terminate());
    } else {
      const controller = new AbortController();
      parentPort.once("message", () => controller.abort());
      scripts.runScripts([${file}], { signal: controller.signal }).catch(() => parentPort.postMessage("stopped"));
    }`));
  const pids = await box.pids(2);
  process.kill(host.pid, "SIGINT");
  await assertEnds(box, { ...host, pids }, 0);
});

Deno.test("buffered small writes keep no large read buffers alive", async () => {
  using box = sandbox();
  const files = JSON.stringify([
    box.sh("first", AFTER_FILE("measured")),
    box.sh(
      "chatty",
      `perl -e '$| = 1; for (1..300) { print "line\\n"; select undef, undef, undef, 0.001 }'`,
    ),
  ]);
  const { stdout, stderr } = await run(withGc(box.program(`
    import { writeFileSync } from "node:fs";
    const held = () => (gc(), gc(), process.memoryUsage().external);
    const before = held();
    await scripts.runScripts(${files}, { workers: 2, ordered: true, onProgress({ done }) {
      if (done === 1) writeFileSync(${
    JSON.stringify(box.path("measured"))
  }, String(held() - before));
    } });`)));
  assertEquals([stdout, stderr], ["line\n".repeat(300), ""]);
  assert(Number(box.read("measured")) < 4e6, `${box.read("measured")} bytes`);
});
