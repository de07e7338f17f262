// Takes the place of `Deno.test`. It is no global, or the library would take
// the runtime for Deno.
import { test } from "node:test";

function denoTest(name, ...rest) {
  const fn = rest.pop();
  test(name, { skip: rest[0]?.ignore ?? false, timeout: 60_000 }, () => fn());
}

export { denoTest as "Deno.test" };
