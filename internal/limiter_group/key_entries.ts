import {
  directSubmitOf,
  type SubmittedTask,
  type TaskRequest,
} from "../core/direct_submit.ts";
import type { Limiter } from "../limiter/api.ts";
import type { HostedScheduler } from "../limiter/hosted_scheduler.ts";
import type {
  PendingTimer,
  RecoveringTimerSet,
} from "../timers/recovering_timer_set.ts";
import { IdleWatcher } from "./idle_watcher.ts";

/** A key's limiter, for as long as the key is in use. */
export interface KeyEntry<Key> {
  readonly key: Key;
  readonly limiter: Limiter;
  readonly owner: KeyEntries<Key>;
  /** How many of the key's own tasks wait or run. */
  taskCount: number;
  /** Set only while the key has no task, and shares its limiter. */
  dropTimer: PendingTimer | undefined;
}

/** What the entries of a group have in common. */
export interface DropPolicy<Key> {
  readonly timers: RecoveringTimerSet;
  readonly idleTimeout: number;
  onDrop(entry: KeyEntry<Key>): void;
}

/**
 * The keys for which `create` has returned one limiter. Usually there is only
 * one. All are dropped when the limiter has been idle for `idleTimeout`.
 *
 * A limiter that many keys share may never be idle. So each of those keys is also
 * dropped `idleTimeout` after its own last task, except for the last key, through
 * which the group's `idle` and `cancel` still reach the limiter.
 */
export class KeyEntries<Key> {
  readonly hosted: HostedScheduler;
  readonly idleWatcher: IdleWatcher;
  readonly #policy: DropPolicy<Key>;
  readonly #entries = new Set<KeyEntry<Key>>();

  constructor(hosted: HostedScheduler, policy: DropPolicy<Key>) {
    const { timers, idleTimeout } = policy;
    this.hosted = hosted;
    this.#policy = policy;
    this.idleWatcher = new IdleWatcher(hosted, timers, idleTimeout, () => {
      for (const entry of this.#entries) this.#drop(entry);
    });
  }

  get isEmpty(): boolean {
    return this.#entries.size === 0;
  }

  add(key: Key, limiter: Limiter): KeyEntry<Key> {
    const entries = this.#entries;
    const entry = {
      key,
      limiter,
      owner: this,
      taskCount: 0,
      dropTimer: undefined,
    };
    entries.add(entry);
    if (entries.size > 1) {
      this.idleWatcher.restart();
      // The key that had the limiter to itself needs a timer from now on too.
      const untimed = entries.size === 2 ? entries : [entry];
      for (const sharer of untimed) this.#resetDropTimer(sharer);
    }
    return entry;
  }

  submit(entry: KeyEntry<Key>, request: TaskRequest): SubmittedTask {
    const addToCount = (change: number) => {
      entry.taskCount += change;
      this.#resetDropTimer(entry);
    };
    const task = this.hosted.submit({
      ...request,
      onExit: () => addToCount(-1),
    });
    addToCount(1);
    return task;
  }

  /** Clears the timers for good, and drops nothing. */
  stop(): void {
    this.idleWatcher.stop();
    for (const entry of this.#entries) this.#clearDropTimer(entry);
    this.#entries.clear();
  }

  #resetDropTimer(entry: KeyEntry<Key>): void {
    this.#clearDropTimer(entry);
    if (this.#entries.size < 2 || entry.taskCount !== 0) return;
    // The tasks of a limiter with a wrapped `run` bypass `submit`, uncounted.
    if (!directSubmitOf(entry.limiter.run)) return;
    const { timers, idleTimeout } = this.#policy;
    entry.dropTimer = timers.add(idleTimeout, () => {
      if (this.#entries.size > 1) this.#drop(entry);
    });
  }

  #clearDropTimer(entry: KeyEntry<Key>): void {
    if (entry.dropTimer) this.#policy.timers.cancel(entry.dropTimer);
    entry.dropTimer = undefined;
  }

  #drop(entry: KeyEntry<Key>): void {
    this.#clearDropTimer(entry);
    this.#entries.delete(entry);
    this.#policy.onDrop(entry);
  }
}
