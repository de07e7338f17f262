import {
  directSubmitOf,
  setDirectSubmit,
  type SubmitTask,
} from "../core/direct_submit.ts";
import {
  hostedSchedulerOf,
  type Limiter,
  parseTaskRequest,
} from "../limiter/api.ts";
import { disposeKey } from "../runtime/disposal.ts";
import type { LimiterRegistry } from "./registry.ts";
import { abortReasonOf } from "../runtime/host.ts";
import { parseSignalOption } from "../validation/signal_option.ts";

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
  const submit: SubmitTask = (request) =>
    hostedSchedulerOf(cancelledLimiter)?.submit(request) ??
      registry.submit(key, request);
  const cancel = (reason?: unknown) => {
    cancelledLimiter = findOrCreate();
    cancelledLimiter.cancel(reason);
  };
  const methods: Omit<Limiter, symbol> = {
    run(fn, options) {
      try {
        const limiter = findOrCreate();
        return directSubmitOf(limiter.run)
          ? submit(parseTaskRequest(fn, options)).promise as Promise<never>
          : limiter.run(fn, options);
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
    idle: (options) => find()?.idle(options) ?? idleWithoutState(options),
    get running() {
      return find()?.running ?? 0;
    },
    get pending() {
      return find()?.pending ?? 0;
    },
    cancel,
  };
  // This also creates the key's limiter, so that `get` throws if `create` fails.
  if (directSubmitOf(findOrCreate().run)) setDirectSubmit(methods.run, submit);
  return Object.assign(methods, {
    [disposeKey()]: () => cancel(),
  }) as unknown as Limiter;
}

/** A key without state is idle, but its options still have to be checked. */
function idleWithoutState(
  options: Parameters<Limiter["idle"]>[0],
): Promise<void> {
  return new Promise((resolve) => {
    const signal = parseSignalOption("call idle()", options);
    if (signal?.aborted) throw abortReasonOf(signal);
    resolve();
  });
}
