// An outer run finds the scripts of a nested run as children of the nested host.
// That link breaks when a script exits before the rest of its process group. So
// until those processes are gone, the host keeps an idle child, the placeholder,
// whose command line names their groups.
import { spawn } from "node:child_process";
import { noop } from "../core/outcome.ts";
import { deno } from "./platform.ts";

/** The shell waits for its input to close, so it cannot outlive the host. */
const IDLE_SCRIPT = "read -r _";

/** Other versions of this package read this name, so it must not change. */
const ARGUMENT_NAME = "bide-process-groups";

/** The spaces are optional because the listing from /proc omits them. */
const commandLinePattern = () =>
  `^/bin/sh ?-c ?${IDLE_SCRIPT} ?${ARGUMENT_NAME}=([\\d,]+)$`;

/**
 * Starts a placeholder, and returns a function that ends it. Failing to start one
 * is not an error, as this host stops the groups itself unless it is killed.
 */
export function startPlaceholder(groupIds: number[]): () => Promise<unknown> {
  const args = ["-c", IDLE_SCRIPT, `${ARGUMENT_NAME}=${groupIds.join(",")}`];
  try {
    if (deno) {
      const options = { args, stdin: "piped", stdout: "null", stderr: "null" };
      const child = new deno.Command("/bin/sh", options).spawn();
      return () => child.stdin.close().catch(noop).then(() => child.status);
    }
    const child = spawn("/bin/sh", args, {
      stdio: ["pipe", "ignore", "ignore"],
    });
    const exited = new Promise((resolve) => {
      child.on("exit", resolve).on("error", resolve);
    });
    return () => {
      child.stdin?.destroy();
      return exited;
    };
  } catch {
    return () => Promise.resolve();
  }
}

/** Returns the process groups that a placeholder names, and none for any other process. */
export function readPlaceholderGroups(commandLine: string): number[] {
  const [, list] = commandLine.match(commandLinePattern()) ?? [];
  return list ? list.split(",").map(Number) : [];
}
