// A real redis-server, on a free loopback port.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { tmpdir } from "node:os";
import { eventually } from "../support/servers.js";

if (spawnSync("redis-server", ["--version"]).error) {
  throw new Error(
    "These tests need redis-server on PATH. On Debian or Ubuntu: apt-get install redis-server",
  );
}

/** Resolves once it accepts connections, with a function that kills it. */
export async function startRedis(port) {
  const flags = [
    "--bind",
    "127.0.0.1",
    "--port",
    `${port}`,
    "--save",
    "",
    "--dbfilename",
    `bide-${port}.rdb`,
  ];
  const server = spawn("redis-server", flags, {
    cwd: tmpdir(),
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(server, "exit");
  let log = "";
  server.stdout.on("data", (text) => log += text);
  await eventually(
    () => log.includes("Ready to accept"),
    "redis-server did not start",
  );
  return () => (server.kill("SIGKILL"), exited);
}
