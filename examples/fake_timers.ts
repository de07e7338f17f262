import assert from "node:assert/strict";
import { retry } from "@bide/async";

export async function testBackoff(advance: (ms: number) => Promise<unknown>) {
  let calls = 0;
  const flaky = () => ++calls < 3 ? Promise.reject(new Error("busy")) : "done";
  const result = retry(flaky, { wait: 1_000 });
  await advance(1_999);
  assert.equal(calls, 2);
  await advance(1);
  assert.equal(await result, "done");
}
