/** Bun and Safari. Their stacks lack tail calls, and no trail leads them on. */
export const ON_JAVASCRIPTCORE: boolean = "line" in new Error();

const FRAMES = /^\s+at .*|^\S*@.*/gm;

function framesOf(error: Error): string[] {
  return String(error.stack).replace(error.message, "").match(FRAMES) ?? [];
}

/** Gives an error that was made in a timer the stack of those who await it. */
export function rethrowWithAsyncStack(error: Error): never {
  const { stack } = error;
  Error.captureStackTrace?.(error, rethrowWithAsyncStack);
  if (framesOf(error).length === 0) error.stack = stack!;
  throw error;
}

/** Gives an error the stack of the places where the user asked for the work. */
export function withCallSiteStack<E extends Error>(
  error: E,
  ...sites: (Error | undefined)[]
): E {
  const frames = new Set(sites.flatMap((site) => site ? framesOf(site) : []));
  if (frames.size > 0) error.stack = [error, ...frames].join("\n");
  return error;
}
