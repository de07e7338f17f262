import { hostedSchedulerOf, type Limiter } from "../limiter/api.ts";
import { createLocalLimiter } from "../limiter/local_limiter.ts";
import { startStopwatch } from "../timers/stopwatch.ts";
import { RecoveringTimerSet } from "../timers/recovering_timer_set.ts";
import { abortReasonOf, isRequestScoped } from "../runtime/host.ts";
import { throwInvalid } from "../validation/check.ts";
import {
  captureCreationContext,
  withCreationContext,
} from "../runtime/async_context.ts";
import type { SubmittedTask, TaskRequest } from "../core/direct_submit.ts";
import type { Scheduler } from "../limiter/scheduler.ts";
import { type DropPolicy, KeyEntries, type KeyEntry } from "./key_entries.ts";

/** Creates a limiter for each key on demand, and forgets those that are idle. */
export class LimiterRegistry<Key> {
  /** Once the group is cancelled, this stands in for the limiter of every key. */
  #cancelledLimiter: Limiter | undefined;
  readonly #create: (key: Key) => Limiter;
  readonly #dropPolicy: DropPolicy<Key>;
  readonly #entries = new Map<Key, KeyEntry<Key>>();
  readonly #entriesByScheduler = new Map<Scheduler, KeyEntries<Key>>();
  /** For each call of `idle`, the limiters that it has yet to wait for. */
  readonly #idleCalls = new Set<Set<Limiter>>();
  readonly #context = captureCreationContext();
  readonly #timers = new RecoveringTimerSet(this.#context);
  #msSinceRecovery = startStopwatch();

  constructor(create: (key: Key) => Limiter, idleTimeout: number) {
    this.#create = create;
    this.#dropPolicy = {
      timers: this.#timers,
      idleTimeout,
      onDrop: (entry) => this.#remove(entry),
    };
  }

  get size(): number {
    this.#recoverLostTimers();
    return this.#cancelledLimiter ? 0 : this.#entries.size;
  }

  find(key: Key): Limiter | undefined {
    return this.#entries.get(key)?.limiter;
  }

  findOrCreate(key: Key): Limiter {
    return this.#cancelledLimiter ?? this.#use(key).limiter;
  }

  /** Submits a task to a key's limiter, bypassing its `run`. */
  submit(key: Key, request: TaskRequest): SubmittedTask {
    const cancelled = hostedSchedulerOf(this.#cancelledLimiter);
    if (cancelled) return cancelled.submit(request);
    const entry = this.#use(key);
    return entry.owner.submit(entry, request);
  }

  restartIdleTimer(key: Key): void {
    if (this.#cancelledLimiter) return;
    this.#entries.get(key)?.owner.idleWatcher.restart();
  }

  async idle(signal: AbortSignal | undefined): Promise<void> {
    if (signal?.aborted) throw abortReasonOf(signal);
    // A key that is used meanwhile is added again, and the loop then visits it.
    const awaited = new Set(this.#limiters());
    this.#idleCalls.add(awaited);
    try {
      for (const limiter of awaited) {
        awaited.delete(limiter);
        await limiter.idle({ signal });
        if (awaited.size > 0) continue;
        // A limiter can also get a task directly, which the group does not see.
        for (const other of this.#limiters()) {
          if (other.pending + other.running > 0) awaited.add(other);
        }
      }
    } finally {
      this.#idleCalls.delete(awaited);
    }
  }

  cancel(reason: unknown): void {
    if (this.#cancelledLimiter) return;
    this.#cancelledLimiter = withCreationContext(
      this.#context,
      () => createLocalLimiter({}),
    );
    this.#cancelledLimiter.cancel(reason);
    // The entries stay, so that `idle` can wait for tasks that ignore the abort.
    for (const entries of this.#entriesByScheduler.values()) entries.stop();
    for (const limiter of this.#limiters()) limiter.cancel(reason);
  }

  #limiters(): Limiter[] {
    return Array.from(this.#entries.values(), ({ limiter }) => limiter);
  }

  #use(key: Key): KeyEntry<Key> {
    this.#recoverLostTimers();
    const entry = this.#entries.get(key) ?? this.#add(key);
    for (const awaited of this.#idleCalls) awaited.add(entry.limiter);
    return entry;
  }

  #add(key: Key): KeyEntry<Key> {
    // Calling `this.#create()` would expose the registry to the user as `this`.
    const create = this.#create;
    const limiter = withCreationContext(this.#context, () => create(key));
    const hosted = hostedSchedulerOf(limiter);
    if (!hosted) {
      const rule = "a limiter() or a redisLimiter()";
      throwInvalid("get a limiter", "create(key)", rule, limiter);
    }
    const owner = this.#entriesByScheduler.get(hosted.scheduler) ??
      new KeyEntries(hosted, this.#dropPolicy);
    const entry = owner.add(key, limiter);
    this.#entriesByScheduler.set(hosted.scheduler, owner);
    this.#entries.set(key, entry);
    return entry;
  }

  /** A dropped limiter is not cancelled, as `create` may return it again. */
  #remove({ key, owner }: KeyEntry<Key>): void {
    this.#entries.delete(key);
    if (owner.isEmpty) this.#entriesByScheduler.delete(owner.hosted.scheduler);
  }

  /** On Workers, an idle timer is lost when the request that set it ends. */
  #recoverLostTimers(): void {
    if (!isRequestScoped()) return;
    // Recovery visits every key, so it runs less often when there are many.
    if (this.#msSinceRecovery() < Math.floor(this.#entries.size / 100)) return;
    this.#timers.fireOverdue();
    this.#msSinceRecovery = startStopwatch();
  }
}
