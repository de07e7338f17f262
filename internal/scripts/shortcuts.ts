// On Node the host does nothing else while a script starts. Each of these saves
// it about a fiftieth of that time, and changes no outcome.
import { existsSync } from "node:fs";
import process from "node:process";
import { bun, deno } from "./runtime.ts";

const APPLY = !deno && !bun && process.platform === "linux";

/**
 * The first file of that name on `path`, which the child would otherwise find
 * by trying to execute each. Not remembered, as a script may install another.
 */
export function firstOnPath(
  name: string,
  path: string | undefined,
): string | undefined {
  if (!APPLY || name.includes("/")) return undefined;
  for (const folder of path?.split(":") ?? []) {
    const file = `${folder || "."}/${name}`;
    if (existsSync(file)) return file;
  }
}

/**
 * True only if no process of a group can be signalled. `process.kill` says so by
 * an error with a full stack, so this asks what lies beneath it, if that is there.
 */
export function isSurelyEmpty(group: number): boolean {
  const node = process as { _kill?(id: number, signal: number): unknown };
  return APPLY && Number(node._kill?.(-group, 0)) < 0;
}
