import { isError } from "../runtime/type_tag.ts";

/** For each error that has come by, whether it still has a cause from us. */
const hasOurCause = /* @__PURE__ */ new WeakMap<Error, boolean>();

const singleCallErrors = /* @__PURE__ */ new WeakSet<Error>();

/**
 * Keeps an earlier failure reachable from the error that ended a call. An error
 * that is frozen, has a cause or would become its own is left as it is.
 *
 * An error that comes by a second time is shared between calls. It loses the
 * cause that it was given, so that no caller sees another's failure.
 */
export function addCauseIfMissing(error: unknown, cause: unknown): void {
  if (!isError(error) || error === cause) return;
  if (hasOurCause.get(error)) Reflect.deleteProperty(error, "cause");
  const mayAdd = !hasOurCause.has(error) && !("cause" in error) &&
    cause !== undefined && !causeChainOf(cause).has(error);
  const descriptor = { value: cause, writable: true, configurable: true };
  hasOurCause.set(
    error,
    mayAdd && Reflect.defineProperty(error, "cause", descriptor),
  );
}

function causeChainOf(error: unknown): Set<unknown> {
  const chain = new Set<unknown>([error]);
  for (const link of chain) chain.add((link as Error | undefined)?.cause);
  return chain;
}

/** Records that we created an error for one call, which may give it a cause. */
export function forSingleCall(error: Error): Error {
  singleCallErrors.add(error);
  return error;
}

export function isForSingleCall(error: unknown): boolean {
  return singleCallErrors.has(error as Error);
}
