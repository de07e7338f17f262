import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { map, sleep, times } from "@bide/async";
import { redisLimiter } from "@bide/async/redis";
import { freePort, startServer } from "../../examples/redis_server.js";
import { EXECUTABLES } from "../runtimes/executables.js";
import { CLIENTS } from "./clients.js";

/**
 * Starts a server and a client for one test. `make` creates limiters on one key,
 * and `errors` collects what they pass to `onError`.
 */
export async function setUp(
  t,
  client = "node-redis",
  program = "redis-server",
) {
  const port = await freePort();
  let kill = await startServer(program, port);
  const { send, close } = await CLIENTS[client](port);
  const limiters = [];
  const errors = [];
  t.after(() => {
    for (const api of limiters) api.cancel();
    close();
    return kill();
  });
  const onError = (error) => errors.push(error);
  return {
    port,
    send,
    errors,
    make(options) {
      const api = redisLimiter({ send, key: "quota", onError, ...options });
      limiters.push(api);
      return api;
    },
    kill: () => kill(),
    async start() {
      kill = await startServer(program, port);
    },
  };
}

/** Connects one more client for the length of a test, and returns its `send`. */
export async function connect(t, client, port, options) {
  const { send, close } = await CLIENTS[client](port, options);
  t.after(close);
  return send;
}

/** Runs ten tasks on each limiter, and returns the most that ran at once. */
export async function peakConcurrency(limiters) {
  let runningCount = 0;
  let peak = 0;
  async function task() {
    runningCount++;
    peak = Math.max(peak, runningCount);
    await sleep(10);
    runningCount--;
  }
  await map(limiters, async (api) => {
    await times(10, () => api.run(task));
    await api.idle();
  });
  return peak;
}

const RUNTIMES = {
  Node: [process.execPath],
  Deno: [
    "node_modules/deno/deno",
    "run",
    "-A",
    "--no-config",
    "--node-modules-dir=manual",
  ],
  Bun: [EXECUTABLES.Bun],
};

/** Runs `worker.js` in a process of its own. */
export function startWorker(t, runtime, job) {
  const [command, ...flags] = RUNTIMES[runtime];
  const words = [...flags, "tests/services/worker.js", JSON.stringify(job)];
  const child = spawn(command, words, { stdio: "inherit" });
  t.after(() => child.kill("SIGKILL"));
  return { child, status: once(child, "exit").then(([code]) => code) };
}
