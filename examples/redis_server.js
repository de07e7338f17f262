// Starts a real redis-server on loopback. It stores nothing on disk.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { until } from "@bide/async";

export function isInstalled(program) {
  return spawnSync(program, ["--version"]).error === undefined;
}

if (!isInstalled("redis-server")) {
  throw new Error(
    "This needs redis-server on PATH. On Debian or Ubuntu: apt-get install redis-server",
  );
}

/** Returns a port on which nothing is listening. */
export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Resolves once Redis accepts connections, with a function that kills it. */
export function startRedis(port, ...flags) {
  return startServer("redis-server", port, ...flags);
}

/** Like `startRedis`, for any program with the same flags, such as valkey-server. */
export async function startServer(program, port, ...flags) {
  const cwd = mkdtempSync(join(tmpdir(), "bide-redis-"));
  const server = spawn(
    program,
    ["--bind", "127.0.0.1", "--port", `${port}`, "--save", "", ...flags],
    { cwd, stdio: ["ignore", "pipe", "inherit"] },
  );
  const exited = once(server, "exit").then(() =>
    rmSync(cwd, { recursive: true })
  );
  let log = "";
  server.stdout.on("data", (text) => log += text);
  await until(() => log.includes("Ready to accept"), {
    wait: 5,
    duration: 20_000,
    message: `${program} did not start`,
  });
  return async () => {
    server.kill("SIGKILL");
    await exited;
  };
}
