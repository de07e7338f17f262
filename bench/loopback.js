// What the workloads that call a loopback server share.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { path, RUNTIMES } from "./runtimes.js";

export const CONCURRENCY = 5;
export const ATTEMPT_TIMEOUT_MS = 5_000;
export const ids = Array.from({ length: 300 }, (_, id) => id);

export const server = spawn(RUNTIMES.Node[0], [
  path("programs/user_server.js"),
]);
const port = Number(await once(server.stdout, "data"));

export const urlOf = (id) => `http://127.0.0.1:${port}/${id}`;

export const isCorrect = (users) => ids.every((id) => users[id].id === id);

export async function getJson(id, signal) {
  return await (await fetch(urlOf(id), { signal })).json();
}

export async function getWithTimeout(id) {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), ATTEMPT_TIMEOUT_MS);
  try {
    return await getJson(id, controller.signal);
  } finally {
    clearTimeout(timer);
  }
}

export const withHandWrittenPool = (get) => async () => {
  const users = [];
  const remainingIds = ids.values();
  await Promise.all(Array.from({ length: CONCURRENCY }, async () => {
    for (const id of remainingIds) users[id] = await get(id);
  }));
  return users;
};
