/**
 * Whether the engine is that of Bun and Safari. Its stack traces omit tail calls,
 * and its async stack traces cannot be extended through a chain of promises.
 */
export const ON_JAVASCRIPTCORE: boolean = /* @__PURE__ */ Reflect.has(
  /* @__PURE__ */ new Error(),
  "line",
);

/** Matches "  at fn (file)" as in V8, and "fn@file" as in Firefox and Safari. */
const STACK_FRAME_PATTERN = /^\s+at .*|^\S*@.*/gm;

function stackFramesOf(error: Error): string[] {
  const withoutMessage = String(error.stack).replace(error.message, "");
  return withoutMessage.match(STACK_FRAME_PATTERN) ?? [];
}

/**
 * Throws an error that was created in a timer callback, with its stack replaced
 * by the functions that await it. If there are none, it keeps its own stack.
 */
export function rethrowWithAsyncStack(error: Error): never {
  const { stack } = error;
  Error.captureStackTrace?.(error, rethrowWithAsyncStack);
  if (stackFramesOf(error).length === 0) Object.assign(error, { stack });
  throw error;
}

/** Replaces an error's stack with the frames of the user's own calls. */
export function withCallSiteStack<E extends Error>(
  error: E,
  ...callSites: (Error | undefined)[]
): E {
  const frames = new Set(
    callSites.flatMap((site) => site ? stackFramesOf(site) : []),
  );
  if (frames.size > 0) error.stack = [error, ...frames].join("\n");
  return error;
}
