import process from "node:process";
import { AttemptLoop } from "../attempts/attempt_loop.ts";
import { BASE_ATTEMPT_CONFIG } from "../attempts/config.ts";
import { errorCodeOf, isWindows, sleepSync } from "./platform.ts";
import { captureStdout } from "./spawn.ts";
import { backoff } from "../../backoff.ts";

/**
 * Each signal, and how many milliseconds it is given to work. SIGKILL cannot be
 * ignored, but a process that is stuck in the kernel takes its time.
 */
const ESCALATION = [["SIGTERM", 2_000], ["SIGKILL", 1_000]] as const;

export const MAX_STOP_MS: number = ESCALATION[0][1] + ESCALATION[1][1];

/** The time in which a script's leftovers, such as a `tee`, may finish by themselves. */
const LEFTOVER_GRACE_MS = 200;

const pollWait = backoff({ initial: 5, max: 100, jitter: 0 });

/** A script and its descendants, which share its process group. */
export class ProcessTree {
  /** The groups that may still have members, which are stopped if the host exits. */
  static readonly #liveGroups = new Set<ProcessTree>();

  readonly #id: number;
  #isLeaderRunning = true;
  #stopping: Promise<void> | undefined;

  constructor(id: number) {
    this.#id = id;
    ProcessTree.#liveGroups.add(this);
  }

  /** SIGTERM, then SIGKILL for what is left. Resolves when all are gone. */
  stop(): Promise<void> {
    this.#stopping ??= this.#escalate();
    return this.#stopping;
  }

  /** Once the script itself has exited, ends whatever it left running. */
  async stopLeftovers(): Promise<void> {
    this.#isLeaderRunning = false;
    const left = !this.#stopping &&
      !await this.#waitUntilGone(LEFTOVER_GRACE_MS);
    await (left ? this.stop() : this.#stopping);
    ProcessTree.#liveGroups.delete(this);
  }

  /** `stop` for a host that is exiting, and so has to block. */
  static stopAllSync(): void {
    let groups = [...ProcessTree.#liveGroups];
    for (const [signal, timeoutMs] of ESCALATION) {
      for (const group of groups) group.#sendSignal(signal);
      const end = performance.now() + timeoutMs;
      while (groups.length > 0 && performance.now() < end) {
        sleepSync(10);
        const running = runningGroups();
        groups = groups.filter((group) =>
          !isWindows && group.#hasMembers(() => running)
        );
      }
    }
    ProcessTree.#liveGroups.clear();
  }

  async #escalate(): Promise<void> {
    for (const [signal, timeoutMs] of ESCALATION) {
      this.#sendSignal(signal);
      if (await this.#waitUntilGone(timeoutMs)) return;
    }
  }

  #waitUntilGone(duration: number): Promise<boolean> {
    const policy = { ...BASE_ATTEMPT_CONFIG, wait: pollWait, duration };
    return new AttemptLoop<boolean>(() => !this.#isAlive(), policy, {
      accepts: Boolean,
      giveUp: () => ({ value: false }),
    }).start();
  }

  #isAlive(): boolean {
    return this.#isLeaderRunning || this.#hasMembers(runningGroups);
  }

  /** `running` is slow, so it is asked only if some process answers. */
  #hasMembers(running: typeof runningGroups): boolean {
    return this.#sendSignal(0) &&
      (running()?.has(this.#id) ?? true);
  }

  /** False if no process got it. */
  #sendSignal(signal: "SIGTERM" | "SIGKILL" | 0): boolean {
    // Windows has no groups, and may reuse the id as soon as the script exits.
    if (isWindows && !this.#isLeaderRunning) return false;
    try {
      return process.kill(isWindows ? this.#id : -this.#id, signal);
    } catch (error) {
      const code = errorCodeOf(error);
      if (code === "ESRCH" || code === "EPERM") return false;
      throw error;
    }
  }
}

/**
 * The groups that hold more than zombies, if `ps` can tell. A zombie is dead
 * but answers signals until it is reaped, which in a container may be never.
 */
function runningGroups(): Set<number> | undefined {
  const listing = captureStdout("ps", ["-A", "-o", "pgid=", "-o", "stat="]);
  if (!listing) return undefined;
  const rows = listing.matchAll(/^\s*(\d+)\s+[^Z\s]/gm);
  return new Set(Array.from(rows, ([, id]) => Number(id)));
}
