// A real redis-server, on loopback, that stores nothing on disk.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { until } from "@bide/async";

if (spawnSync("redis-server", ["--version"]).error) {
  throw new Error(
    "This needs redis-server on PATH. On Debian or Ubuntu: apt-get install redis-server",
  );
}

/** A port on which nothing listens. */
export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Resolves once it accepts connections, with a function that kills it. */
export async function startRedis(port, ...flags) {
  const cwd = mkdtempSync(join(tmpdir(), "bide-redis-"));
  const server = spawn(
    "redis-server",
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
    message: "redis-server did not start",
  });
  return () => (server.kill("SIGKILL"), exited);
}
