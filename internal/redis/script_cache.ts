import { noop } from "../core/outcome.ts";
import { isRequestScoped } from "../runtime/host.ts";
import type { RedisConfig } from "./options.ts";

/** What the limiters that share one `send` know about the script in Redis. */
export class ScriptCache {
  digest: string | undefined;
  /** Set while one limiter sends the script's source. It never rejects. */
  upload: Promise<void> | undefined;

  /** Lets other limiters wait for `upload`, instead of sending the source too. */
  share(upload: Promise<unknown>): void {
    const shared = upload.then(noop, noop).then(() => {
      if (this.upload === shared) this.upload = undefined;
    });
    // On Workers, the request that sends it may end before Redis has answered.
    if (!isRequestScoped()) this.upload = shared;
  }
}

const cachesBySend = /* @__PURE__ */ new WeakMap<object, ScriptCache>();

export function scriptCacheOf(send: RedisConfig["send"]): ScriptCache {
  const cache = cachesBySend.get(send) ?? new ScriptCache();
  cachesBySend.set(send, cache);
  return cache;
}
