/**
 * Keeps an earlier failure reachable from the error of a hook that ended the call.
 * An error that is frozen, has a cause or would become its own is left as it is.
 */
export function addCauseIfMissing(error: unknown, cause: unknown): void {
  if (!(error instanceof Error) || "cause" in error || cause === undefined) {
    return;
  }
  const causeChain = new Set<unknown>([cause]);
  for (const link of causeChain) {
    causeChain.add((link as Error | undefined)?.cause);
  }
  if (causeChain.has(error)) return;
  const descriptor = { value: cause, writable: true, configurable: true };
  Reflect.defineProperty(error, "cause", descriptor);
}
