/**
 * Hold calls until something is ready, then replay them in order.
 *
 * @example
 * ```ts
 * import defer from "@bide/async/defer";
 * import { assertEquals } from "@std/assert";
 *
 * const config = { loaded: false };
 * const greet = defer((name: string) => `Hello, ${name}`)
 *   .until(config, "loaded").is(true, { poll: 5 });
 *
 * const greeting = greet("Ada");
 * config.loaded = true;
 * assertEquals(await greeting, "Hello, Ada");
 * ```
 *
 * @module
 */

import { isObject, refuse } from "./internal/core/check.ts";
import { ignore } from "./internal/core/outcome.ts";
import type { Method } from "./internal/defer/call.ts";
import { toDeferral, toGate } from "./internal/defer/chain.ts";
import { addConditions } from "./internal/defer/conditions.ts";
import { Hold } from "./internal/defer/hold.ts";
import {
  ACTION,
  type DeferOptions,
  readTerms,
} from "./internal/defer/options.ts";
import { isName, patchMethods } from "./internal/defer/patch.ts";
import type { CustomCondition, Defer, Gate } from "./internal/defer/types.ts";

export type { DeferOptions, Gate };

/**
 * Holds the calls of a function, or of methods of an object, until a condition
 * holds. Then they replay synchronously, once, in the order they were made,
 * and the object is as it was before.
 *
 * @example
 * ```ts
 * import { defer } from "@bide/async";
 * import { assertEquals } from "@std/assert";
 *
 * const sent: string[] = [];
 * const socket = Object.assign(new EventTarget(), {
 *   send: (text: string) => void sent.push(text),
 * });
 *
 * const gate = defer(socket, "send").until(socket).emits("open");
 * socket.send("held until open");
 * assertEquals(sent, []);
 *
 * socket.dispatchEvent(new Event("open"));
 * await gate.ready;
 * assertEquals(sent, ["held until open"]);
 * ```
 */
export const defer: Defer = Object.assign(
  function defer(target: unknown, second?: unknown, options?: DeferOptions) {
    const namesMethods = isName(second) || Array.isArray(second);
    return typeof target === "function" && !namesMethods
      ? deferFunction(target as Method, second as DeferOptions | undefined)
      : deferMethods(target, second, options);
  },
  {
    extend(added: Record<string, CustomCondition>) {
      addConditions(added);
      return defer;
    },
  },
) as Defer;

export default defer;

function deferFunction(fn: Method, options: DeferOptions | undefined) {
  const hold = new Hold({ ...readTerms(options), promises: true });
  hold.start(ignore);
  return toDeferral(hold, toGate(hold, hold.wrap(fn.name, fn)));
}

function deferMethods(
  object: unknown,
  names: unknown,
  options: DeferOptions | undefined,
) {
  if (!isObject(object) && typeof object !== "function") {
    refuse(ACTION, "target", "an object or a function", object);
  }
  const hold = new Hold(readTerms(options));
  hold.start(
    patchMethods(
      object,
      names,
      (name, method) => hold.wrap(name, method, object),
    ),
  );
  return toDeferral(hold, toGate(hold, {}));
}
