import { sleep } from "@bide/async";
import { freePort, startRedis } from "../../examples/redis_server.js";
import { eventually } from "../support/servers.js";
import { connect } from "./setup.js";

const HOST = "127.0.0.1";
const SLOT_RANGES = [[0, 5_460], [5_461, 10_922], [10_923, 16_383]];

/** Starts a cluster of three nodes for one test, and returns the nodes. */
export async function startCluster(t) {
  const nodes = [];
  for (const slotRange of SLOT_RANGES) {
    const port = await freePort();
    const busPort = await freePort();
    const flags = ["--cluster-enabled", "yes", "--cluster-port", `${busPort}`];
    t.after(await startRedis(port, ...flags));
    const send = await connect(t, "ioredis", port);
    await send(["CLUSTER", "ADDSLOTSRANGE", ...slotRange]);
    for (const other of nodes) {
      await send(["CLUSTER", "MEET", HOST, other.port, other.busPort]);
    }
    nodes.push({ id: await send(["CLUSTER", "MYID"]), port, busPort, send });
  }
  for (const { send } of nodes) {
    await eventually(async () =>
      /cluster_state:ok/.test(await send(["CLUSTER", "INFO"]))
    );
  }
  return nodes;
}

/**
 * Moves a slot with the commands that `redis-cli --cluster reshard` sends. The slot
 * is marked as migrating for 100 ms before its first key moves.
 */
export async function migrateSlot(slot, { source, target, keysPerStep }) {
  const setSlot = (node, ...words) =>
    node.send(["CLUSTER", "SETSLOT", slot, ...words]);
  await setSlot(target, "IMPORTING", source.id);
  await setSlot(source, "MIGRATING", target.id);
  await sleep(100);
  while (true) {
    const keys = await source.send([
      "CLUSTER",
      "GETKEYSINSLOT",
      slot,
      keysPerStep,
    ]);
    if (keys.length === 0) break;
    await source.send([
      "MIGRATE",
      HOST,
      target.port,
      "",
      0,
      5_000,
      "KEYS",
      ...keys,
    ]);
    await sleep(5);
  }
  await setSlot(target, "NODE", target.id);
  await setSlot(source, "NODE", target.id);
}
