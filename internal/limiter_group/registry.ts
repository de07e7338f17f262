import { hostedSchedulerOf, type Limiter } from "../limiter/api.ts";
import { createLocalLimiter } from "../limiter/local_limiter.ts";
import { startStopwatch } from "../timers/stopwatch.ts";
import { RecoveringTimerSet } from "../timers/recovering_timer_set.ts";
import { abortReasonOf, isRequestScoped } from "../runtime/host.ts";
import { throwInvalid } from "../validation/check.ts";
import { IdleWatcher } from "./idle_watcher.ts";

/** A key's limiter, for as long as the key is in use. */
interface RegistryEntry {
  limiter: Limiter;
  idleWatcher: IdleWatcher;
}

/** Creates a limiter for each key on demand, and forgets those that are idle. */
export class LimiterRegistry<Key> {
  /** Once the group is cancelled, this stands in for the limiter of every key. */
  #cancelledLimiter: Limiter | undefined;
  readonly #create: (key: Key) => Limiter;
  readonly #idleTimeout: number;
  readonly #entries = new Map<Key, RegistryEntry>();
  readonly #timers = new RecoveringTimerSet();
  #msSinceRecovery = startStopwatch();

  constructor(create: (key: Key) => Limiter, idleTimeout: number) {
    this.#create = create;
    this.#idleTimeout = idleTimeout;
  }

  get size(): number {
    this.#recoverLostTimers();
    return this.#cancelledLimiter ? 0 : this.#entries.size;
  }

  find(key: Key): Limiter | undefined {
    return this.#entries.get(key)?.limiter;
  }

  findOrCreate(key: Key): Limiter {
    this.#recoverLostTimers();
    return this.#cancelledLimiter ?? this.find(key) ?? this.#add(key);
  }

  restartIdleTimer(key: Key): void {
    if (!this.#cancelledLimiter) this.#entries.get(key)?.idleWatcher.restart();
  }

  async idle(signal: AbortSignal | undefined): Promise<void> {
    if (signal?.aborted) throw abortReasonOf(signal);
    // While one key is awaited, a key that was idle may get a new task.
    do {
      for (const limiter of this.#limiters()) await limiter.idle({ signal });
    } while (
      this.#limiters().some(({ pending, running }) => pending + running > 0)
    );
  }

  cancel(reason: unknown): void {
    if (this.#cancelledLimiter) return;
    this.#cancelledLimiter = createLocalLimiter({});
    this.#cancelledLimiter.cancel(reason);
    // The entries stay, so that `idle` can wait for tasks that ignore the abort.
    for (const { limiter, idleWatcher } of this.#entries.values()) {
      idleWatcher.stop();
      limiter.cancel(reason);
    }
  }

  #limiters(): Limiter[] {
    return Array.from(this.#entries.values(), ({ limiter }) => limiter);
  }

  #add(key: Key): Limiter {
    // Calling `this.#create()` would expose the registry to the user as `this`.
    const create = this.#create;
    const limiter = create(key);
    const hosted = hostedSchedulerOf(limiter);
    if (!hosted) {
      const rule = "a limiter() or a redisLimiter()";
      throwInvalid("get a limiter", "create(key)", rule, limiter);
    }
    // A dropped limiter is not cancelled, as `create` may share it between keys.
    const drop = () => this.#entries.delete(key);
    const idleWatcher = new IdleWatcher(
      hosted,
      this.#timers,
      this.#idleTimeout,
      drop,
    );
    this.#entries.set(key, { limiter, idleWatcher });
    return limiter;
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
