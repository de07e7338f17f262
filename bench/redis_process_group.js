import { fork } from "node:child_process";
import { once } from "node:events";
import { Redis } from "ioredis";
import { freePort, startRedis } from "../examples/redis_server.js";
import { path } from "./runtimes.js";

/** Starts a Redis and `size` copies of quota_process.js that use it. */
export async function startProcessGroup(size) {
  const port = await freePort();
  const stopRedis = await startRedis(port);
  const client = new Redis(port, "127.0.0.1");
  const children = Array.from(
    { length: size },
    () => fork(path("quota_process.js"), [`${port}`]),
  );
  const collectResults = () =>
    Promise.all(children.map(async (child) => {
      const [{ result }] = await once(child, "message");
      return result;
    }));
  await collectResults();

  return {
    size,
    name: size === 1 ? "1 process" : `${size} processes`,
    send: (words) => client.call(...words),

    /** Runs a command in every process, and returns their results. */
    runInAll(command, settings) {
      for (const child of children) child.send({ command, settings });
      return collectResults();
    },

    /** Returns how many scripts Redis ran during `action`, and their total time. */
    async measureScripts(action) {
      await client.config("RESETSTAT");
      await action();
      const stats = await client.info("commandstats");
      const rows = [
        ...stats.matchAll(/cmdstat_eval\w*:calls=(\d+),usec=(\d+)/g),
      ];
      const sumOf = (column) =>
        rows.reduce((sum, row) => sum + Number(row[column]), 0);
      return { count: sumOf(1), microseconds: sumOf(2) };
    },

    async stop() {
      await Promise.all(children.map((child) => {
        child.disconnect();
        return once(child, "exit");
      }));
      await client.quit();
      await stopRedis();
    },
  };
}
