import { constants } from "node:os";
import process from "node:process";
import { backoff } from "../../backoff.ts";
import { AttemptLoop } from "../attempts/attempt_loop.ts";
import { readAttemptOptions } from "../attempts/config.ts";
import { startPlaceholder } from "./placeholder.ts";
import { errorCodeOf, isWindows, sleepSync } from "./platform.ts";
import {
  addDescendantGroups,
  createCachingReader,
  type ProcessTableReader,
  readProcessTable,
} from "./process_table.ts";
import { isStopSignal } from "./signals.ts";

/** How to stop a script. */
export interface KillConfig {
  killSignal: string;
  /** The milliseconds from `killSignal` to SIGKILL. */
  killTimeout: number;
}

/** SIGKILL cannot be ignored, but a process that is stuck in the kernel dies late. */
const SIGKILL_WAIT_MS = 1_000;

/** The time in which a script's leftovers, such as a `tee`, may finish by themselves. */
const LEFTOVER_GRACE_MS = 200;

const SYNC_POLL_INTERVAL_MS = 10;

const pollBackoff = /* @__PURE__ */ backoff({
  initial: 5,
  max: 100,
  jitter: 0,
});

/** Returns the longest time that stopping a script can take. */
export function maxStopMs({ killTimeout }: KillConfig): number {
  return killTimeout + SIGKILL_WAIT_MS;
}

/** What happens to a tree's other groups once the script's own group is gone. */
type OrphanPolicy = "signal" | "wait" | "spare";

/**
 * A script and its descendants. Most of them share the script's process group,
 * the root group. The scripts of a nested run, for example, have other groups.
 *
 * - Other groups are found through their parents. So they are looked up before
 *   every signal, which may kill those parents, and are remembered afterwards.
 * - `killSignal` goes to the root group first, so that a nested run can stop its
 *   scripts in its own way. The other groups get it once the root group is gone.
 * - After `killTimeout`, every group gets SIGKILL.
 */
export class ProcessTree {
  /** The trees that may still have processes, which are stopped if the host exits. */
  static readonly #liveTrees = new Set<ProcessTree>();

  readonly #rootGroupId: number;
  readonly #config: KillConfig;
  /** The known groups that may still have processes. */
  readonly #groupIds: Set<number>;
  #orphanPolicy: OrphanPolicy = "signal";
  #isScriptRunning = true;
  #stopped: Promise<void> | undefined;

  constructor(scriptPid: number, config: KillConfig) {
    this.#rootGroupId = scriptPid;
    this.#config = config;
    this.#groupIds = new Set([scriptPid]);
    ProcessTree.#liveTrees.add(this);
  }

  /** Sends `killSignal`, and later SIGKILL. Resolves when all processes are gone. */
  stop(): Promise<void> {
    this.#stopped ??= this.#escalate();
    return this.#stopped;
  }

  /** Once the script itself has exited, stops whatever it left running. */
  async stopLeftovers(): Promise<void> {
    this.#isScriptRunning = false;
    // Windows has no groups, and may reuse the id as soon as the script exits.
    if (isWindows) this.#groupIds.clear();
    this.#forgetEmptyGroups();
    const endPlaceholder = this.#groupIds.size > 0
      ? startPlaceholder([...this.#groupIds])
      : undefined;
    try {
      if (this.#stopped) return await this.#stopped;
      // A script that exits by itself may have started a daemon on purpose. Any
      // nested run stops its own scripts, provided that it handles the signal.
      if (isStopSignal(this.#config.killSignal)) this.#orphanPolicy = "spare";
      if (!await this.#waitUntilGone(LEFTOVER_GRACE_MS)) await this.stop();
    } finally {
      ProcessTree.#liveTrees.delete(this);
      await endPlaceholder?.();
    }
  }

  /** Stops every tree, for a host that is exiting and so has to block. */
  static stopAllSync(): void {
    const trees = ProcessTree.#liveTrees;
    const readTableBeforeSignal = createCachingReader();
    for (const tree of trees) {
      tree.#sendKillSignal([tree.#rootGroupId], readTableBeforeSignal);
    }
    const startedAt = performance.now();
    const killedAtByTree = new Map<ProcessTree, number>();
    while (trees.size > 0 && !isWindows) {
      sleepSync(SYNC_POLL_INTERVAL_MS);
      const readTable = createCachingReader();
      for (const tree of trees) {
        const now = performance.now();
        const killedAt = killedAtByTree.get(tree);
        if (tree.#pollIsGone(readTable)) trees.delete(tree);
        else if (killedAt !== undefined) {
          if (now - killedAt >= SIGKILL_WAIT_MS) trees.delete(tree);
        } else if (now - startedAt >= tree.#config.killTimeout) {
          tree.#killAllGroups();
          killedAtByTree.set(tree, now);
        }
      }
    }
    trees.clear();
  }

  async #escalate(): Promise<void> {
    this.#sendKillSignal([this.#rootGroupId], sharedTableReader());
    if (await this.#waitUntilGone(this.#config.killTimeout)) return;
    this.#killAllGroups();
    await this.#waitUntilGone(SIGKILL_WAIT_MS);
  }

  #sendKillSignal(targetIds: number[], readTable: ProcessTableReader): void {
    const { killSignal } = this.#config;
    // A nested run handles a stop signal. Any other signal kills it outright.
    const needsSuspension = !isStopSignal(killSignal) && !isWindows;
    if (needsSuspension) this.#suspendAndFindGroups();
    else addDescendantGroups(this.#groupIds, readTable() ?? []);
    for (const id of targetIds) {
      if (this.#groupIds.has(id)) signalGroup(id, killSignal);
    }
    if (!needsSuspension) return;
    for (const id of this.#groupIds) signalGroup(id, "SIGCONT");
  }

  #killAllGroups(): void {
    this.#orphanPolicy = "wait";
    if (!isWindows) this.#suspendAndFindGroups();
    for (const id of this.#groupIds) signalGroup(id, "SIGKILL");
  }

  /**
   * Finds every group of the tree, and leaves them all suspended. Otherwise a
   * nested run could start a script after the search, and then be killed.
   */
  #suspendAndFindGroups(): void {
    const suspendedIds = new Set<number>();
    while (true) {
      const previousCount = suspendedIds.size;
      for (const id of this.#groupIds) {
        if (signalGroup(id, "SIGSTOP")) suspendedIds.add(id);
      }
      if (suspendedIds.size === previousCount) return;
      addDescendantGroups(this.#groupIds, readProcessTable() ?? []);
    }
  }

  /** Resolves with whether every process was gone within `duration`. */
  #waitUntilGone(duration: number): Promise<boolean> {
    const options = { wait: pollBackoff, duration };
    const config = readAttemptOptions("stop a script", options, {});
    const isGone = () =>
      !this.#isScriptRunning && this.#pollIsGone(readProcessTable);
    return new AttemptLoop<boolean>(isGone, config, {
      accepts: Boolean,
      giveUp: () => ({ value: false }),
    }).start();
  }

  /** Also applies the orphan policy, if the root group is gone. */
  #pollIsGone(readTable: ProcessTableReader): boolean {
    const groupIds = this.#groupIds;
    this.#forgetEmptyGroups();
    // Reading the table is slow, so it is skipped if no process answers.
    if (groupIds.size === 0) return true;
    this.#forgetZombieGroups(readTable);
    if (groupIds.has(this.#rootGroupId)) return false;
    if (this.#orphanPolicy === "spare") groupIds.clear();
    if (this.#orphanPolicy === "signal") {
      this.#orphanPolicy = "wait";
      this.#sendKillSignal([...groupIds], readTable);
    }
    return groupIds.size === 0;
  }

  #forgetEmptyGroups(): void {
    for (const id of this.#groupIds) {
      if (!signalGroup(id, 0)) this.#groupIds.delete(id);
    }
  }

  #forgetZombieGroups(readTable: ProcessTableReader): void {
    const table = readTable();
    if (!table) return;
    for (const id of this.#groupIds) {
      const isAlive = table.some((entry) =>
        entry.groupId === id && !entry.isZombie
      );
      if (!isAlive) this.#groupIds.delete(id);
    }
  }
}

let currentSharedReader: ProcessTableReader | undefined;

/** A run stops all of its scripts at once, and they can share one process table. */
function sharedTableReader(): ProcessTableReader {
  if (!currentSharedReader) {
    currentSharedReader = createCachingReader();
    queueMicrotask(() => {
      currentSharedReader = undefined;
    });
  }
  return currentSharedReader;
}

/** Returns whether any process received the signal. Signal 0 only tests that. */
function signalGroup(groupId: number, signal: string | 0): boolean {
  // To `kill`, group 0 means the host's own group, and group 1 means everyone.
  if (groupId <= 1) return false;
  try {
    // Windows has neither groups nor signals, and can only terminate a process.
    if (isWindows) return process.kill(groupId, signal === 0 ? 0 : "SIGTERM");
    // Bun knows a few signals, such as SIGPWR, only by their numbers.
    const number = signal &&
      constants.signals[signal as keyof typeof constants.signals];
    return process.kill(-groupId, number);
  } catch (error) {
    const code = errorCodeOf(error);
    if (code === "ESRCH" || code === "EPERM") return false;
    throw error;
  }
}
