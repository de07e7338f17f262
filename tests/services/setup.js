import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { redisLimiter } from "@bide/async/redis";
import { freePort, startRedis } from "../../examples/redis_server.js";
import { EXECUTABLES } from "../runtimes/executables.js";
import { CLIENTS } from "./clients.js";

/** A Redis and a client of the test's own. `make` gives limiters on one key. */
export async function setUp(t, client = "node-redis") {
  const port = await freePort();
  let kill = await startRedis(port);
  const { send, close } = await CLIENTS[client](port);
  const made = [];
  const errors = [];
  t.after(() => {
    for (const api of made) api.cancel();
    close();
    return kill();
  });
  const onError = (error) => errors.push(error);
  return {
    port,
    send,
    errors,
    make: (options) =>
      made[made.length] = redisLimiter({
        send,
        key: "quota",
        onError,
        ...options,
      }),
    kill: () => kill(),
    start: async () => void (kill = await startRedis(port)),
  };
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
