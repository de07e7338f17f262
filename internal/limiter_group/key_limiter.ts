import { directSubmitOf, setDirectSubmit } from "../core/direct_submit.ts";
import { hostedSchedulerOf, type Limiter } from "../limiter/api.ts";
import type { HostedScheduler } from "../limiter/hosted_scheduler.ts";
import { createLocalLimiter } from "../limiter/local_limiter.ts";
import { disposeKey } from "../runtime/disposal.ts";
import type { LimiterRegistry } from "./registry.ts";

/**
 * Creates what a group's `get` returns. It looks its key up on every call, so it
 * shares that key's limits even after the key was dropped and created again.
 */
export function createKeyLimiter<Key>(
  registry: LimiterRegistry<Key>,
  key: Key,
): Limiter {
  /** Keeps this object cancelled after its key has been dropped. */
  let cancelledLimiter: Limiter | undefined;
  const findOrCreate = () => cancelledLimiter ?? registry.findOrCreate(key);
  const find = () => cancelledLimiter ?? registry.find(key);
  const cancel = (reason?: unknown) => {
    cancelledLimiter = findOrCreate();
    cancelledLimiter.cancel(reason);
  };
  const methods: Omit<Limiter, symbol> = {
    run(fn, options) {
      try {
        return findOrCreate().run(fn, options);
      } catch (error) {
        return Promise.reject(error);
      }
    },
    pause(ms) {
      findOrCreate().pause(ms);
      registry.restartIdleTimer(key);
    },
    resume() {
      findOrCreate().resume();
      registry.restartIdleTimer(key);
    },
    update: (options) => findOrCreate().update(options),
    clear: (reason) => find()?.clear(reason),
    // A key without state is idle, but the options still have to be validated.
    idle: (options) => (find() ?? createLocalLimiter({})).idle(options),
    get running() {
      return find()?.running ?? 0;
    },
    get pending() {
      return find()?.pending ?? 0;
    },
    cancel,
  };
  // This also creates the key's limiter, so that `get` throws if `create` fails.
  if (directSubmitOf(findOrCreate().run)) {
    setDirectSubmit(
      methods.run,
      (request) =>
        (hostedSchedulerOf(findOrCreate()) as HostedScheduler).submit(request),
    );
  }
  return Object.assign(methods, {
    [disposeKey()]: () => cancel(),
  }) as unknown as Limiter;
}
