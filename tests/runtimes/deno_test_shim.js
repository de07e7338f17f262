// Replaces `Deno.test` on Node and Bun. It is injected by the bundler, because a
// `Deno` global would make the library detect the wrong runtime.
import { test } from "node:test";

function denoTest(name, ...rest) {
  const fn = rest.pop();
  test(name, { skip: rest[0]?.ignore ?? false, timeout: 60_000 }, () => fn());
}

export { denoTest as "Deno.test" };
