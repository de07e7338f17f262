// Imitates AWS Lambda, which freezes the process as soon as a handler has returned.
// Each line of input is one invocation, and each line of output is its outcome.
import { writeSync } from "node:fs";
import process from "node:process";
import { createInterface } from "node:readline";
import { redisLimiter } from "../../dist/redis.js";
import { CLIENTS } from "./clients.js";

const { client, port, options, shouldFlush } = JSON.parse(process.argv[2]);
const { send } = await CLIENTS[client](port);
const errors = [];
const onError = (error) => errors.push(String(error));
const api = redisLimiter({ send, key: "quota", onError, ...options });

async function handler() {
  try {
    return await api.run(() => "ran");
  } finally {
    if (shouldFlush) await api.flush();
  }
}

createInterface(process.stdin).on("line", async () => {
  const result = await handler().catch(String);
  writeSync(process.stdout.fd, `${JSON.stringify({ result, errors })}\n`);
  process.kill(process.pid, "SIGSTOP");
});
