// The `send` of each client, as the manual has it.
const host = "127.0.0.1";
const ignore = () => {};

export const CLIENTS = {
  async "node-redis"(port) {
    const { createClient } = await import("redis");
    const socket = { host, port, reconnectStrategy: 20 };
    const client = await createClient({ socket }).on("error", ignore).connect();
    return {
      send: (words) => client.sendCommand(words),
      close: () => client.destroy(),
    };
  },
  async ioredis(port) {
    const { Redis } = await import("ioredis");
    const client = new Redis(port, host, { retryStrategy: () => 20 }).on(
      "error",
      ignore,
    );
    return {
      send: (words) => client.call(...words),
      close: () => client.disconnect(),
    };
  },
  Bun(port) {
    const client = new Bun.RedisClient(`redis://${host}:${port}`);
    return {
      send: ([command, ...words]) => client.send(command, words),
      close: () => client.close(),
    };
  },
  async "node-redis cluster"(port) {
    const { createCluster } = await import("redis");
    const cluster = createCluster({ rootNodes: [{ socket: { host, port } }] });
    await cluster.connect();
    return {
      send: (words, key) => cluster.sendCommand(key, false, words),
      close: () => cluster.destroy(),
    };
  },
  async "ioredis cluster"(port) {
    const { Cluster } = await import("ioredis");
    const cluster = new Cluster([{ host, port }]);
    return {
      send: (words) => cluster.call(...words),
      close: () => cluster.disconnect(),
    };
  },
};
