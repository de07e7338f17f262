import type { Limiter } from "./internal/limiter/api.ts";
import { createKeyLimiter } from "./internal/limiter_group/key_limiter.ts";
import { LimiterRegistry } from "./internal/limiter_group/registry.ts";
import { type Disposal, disposeKey } from "./internal/runtime/disposal.ts";
import {
  checkMilliseconds,
  checkTaskFunction,
} from "./internal/validation/check.ts";
import { checkOptions } from "./internal/validation/options.ts";
import type { OptionTable } from "./internal/validation/option_table.ts";
import { parseSignalOption } from "./internal/validation/signal_option.ts";

/**
 * One limiter for each key. Disposing of the group cancels it.
 *
 * @example
 * ```ts
 * import { limiter, type LimiterGroup, limiterGroup } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * using tenants: LimiterGroup<number> = limiterGroup(() => limiter({ limit: 1 }));
 * for (const id of [1, 2, 1]) tenants.get(id).run(() => "reply");
 * await tenants.idle();
 * assertEquals(tenants.size, 2);
 * ```
 */
export interface LimiterGroup<Key> extends Disposal {
  /**
   * Returns the limiter for a key. It may be kept for any length of time, as
   * everything that this returns for one key shares the same limits.
   *
   * @param key A host, a tenant or any other value. Keys compare as in a `Map`.
   * @returns The key's limiter.
   * @throws `TypeError` if `create` returns no limiter.
   * @throws What `create` throws.
   */
  get(key: Key): Limiter;
  /** How many keys have state. */
  readonly size: number;
  /**
   * Waits until no task of any key runs or waits.
   *
   * @param options A signal that ends the wait.
   * @returns A promise that resolves when every key is idle.
   * @throws `TypeError` if an option is invalid or unknown.
   * @throws The signal's reason, if it aborts.
   */
  idle(options?: { signal?: AbortSignal | undefined }): Promise<void>;
  /**
   * Rejects all current and future tasks of all keys, aborts the running ones,
   * and clears every timer.
   *
   * @param reason What they reject with. Default: an `AbortError`.
   */
  cancel(reason?: unknown): void;
}

type GroupOptions = NonNullable<Parameters<typeof limiterGroup>[1]>;

const LIMITER_GROUP_OPTIONS: OptionTable<keyof GroupOptions> = {
  accepted: { idleTimeout: true },
  advice: {
    timeout: "'idleTimeout'",
    limit: "the 'limit' of limiter()",
    rate: "the 'rate' of limiter()",
  },
};

const ACTION = "call limiterGroup()";

/**
 * Creates a rate limiter for each host, tenant or API key, on its first use, and
 * drops it again once it is idle.
 *
 * @example
 * ```ts
 * import { limiter, limiterGroup, retry } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * using hosts = limiterGroup((_host: string) =>
 *   limiter({ limit: 2, rate: { count: 5, per: 1_000 } })
 * );
 * assertEquals(await retry(() => "page", { limiter: hosts.get("example.com") }), "page");
 * ```
 *
 * @param create Returns a `limiter` or a `redisLimiter` for a key. It is called
 * again after a key was dropped, so lasting settings belong here, not in `update`.
 * @param options `idleTimeout` is how many milliseconds a key is kept once it has
 * no task, no start that still counts and no pause. Default: 60,000.
 * @returns The group.
 * @throws `TypeError` or `RangeError` if an argument is invalid, or an option unknown.
 */
export function limiterGroup<Key>(
  create: (key: Key) => Limiter,
  options: {
    /**
     * How many milliseconds an idle key is kept.
     *
     * @default {60_000}
     */
    idleTimeout?: number | undefined;
  } = {},
): LimiterGroup<Key> {
  checkTaskFunction(ACTION, "create", create);
  checkOptions(ACTION, options, LIMITER_GROUP_OPTIONS, "refuse");
  const { idleTimeout = 60_000 } = options;
  checkMilliseconds(ACTION, "idleTimeout", idleTimeout);
  const registry = new LimiterRegistry(create, idleTimeout);
  return {
    get: (key: Key) => createKeyLimiter(registry, key),
    get size() {
      return registry.size;
    },
    async idle(options?: { signal?: AbortSignal }) {
      await registry.idle(parseSignalOption("call idle()", options));
    },
    cancel: (reason?: unknown) => registry.cancel(reason),
    [disposeKey()]: () => registry.cancel(undefined),
  } as unknown as LimiterGroup<Key>;
}
