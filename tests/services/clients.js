// Each function connects one client, and returns the `send` that the manual gives.
import { Buffer } from "node:buffer";

const host = "127.0.0.1";
const ignore = () => {};

function connectIoredis(Redis, port, options) {
  const client = new Redis(port, host, { retryStrategy: () => 20, ...options });
  return client.on("error", ignore);
}

export const CLIENTS = {
  async "node-redis"(port, options) {
    const { createClient } = await import("redis");
    const socket = { host, port, reconnectStrategy: 20 };
    const client = await createClient({ socket, ...options }).on(
      "error",
      ignore,
    ).connect();
    return {
      send: (words) => client.sendCommand(words),
      close: () => client.destroy(),
    };
  },
  async "node-redis with Buffers"(port) {
    const { RESP_TYPES } = await import("redis");
    const typeMapping = {
      [RESP_TYPES.BLOB_STRING]: Buffer,
      [RESP_TYPES.NUMBER]: String,
    };
    return await CLIENTS["node-redis"](port, {
      commandOptions: { typeMapping },
    });
  },
  async ioredis(port, options) {
    const { Redis } = await import("ioredis");
    const client = connectIoredis(Redis, port, options);
    return {
      send: (words) => client.call(...words),
      close: () => client.disconnect(),
    };
  },
  async "ioredis with Buffers"(port) {
    const { Redis } = await import("ioredis");
    const client = connectIoredis(Redis, port);
    return {
      send: (words) => client.callBuffer(...words),
      close: () => client.disconnect(),
    };
  },
  async "ioredis 5.6"(port, options) {
    const { OldRedis } = await import("./extra_clients/index.js");
    const client = connectIoredis(OldRedis, port, options);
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
  async "Valkey GLIDE"(port) {
    const { GlideClient, GlideLogger } = await import(
      "./extra_clients/index.js"
    );
    GlideLogger.setLoggerConfig("off");
    const client = await GlideClient.createClient({
      addresses: [{ host, port }],
      // The default of 250 ms is too short for a busy machine.
      requestTimeout: 5_000,
    });
    return {
      send: (words) => client.customCommand(words),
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
