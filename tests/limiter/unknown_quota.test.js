import { assert, assertEquals } from "@std/assert";
import { delay } from "@std/async";
import { FakeTime } from "@std/testing/time";
import { pacedFetch } from "../../examples/paced_fetch.ts";
import { advance } from "../support/clock.js";

for (const perSecond of [5, 50]) {
  for (const headers of [{}, { "retry-after": "1" }]) {
    Deno.test(`the adaptive rate recipe finds a quota of ${perSecond} a second and loses no call, with ${JSON.stringify(headers)}`, async () => {
      using time = new FakeTime(0);
      const accepted = [];
      let requests = 0;
      const { fetch } = globalThis;
      globalThis.fetch = async () => {
        await delay(5 + ++requests * 17 % 41);
        const isFull =
          time.now - (accepted.at(-perSecond) ?? -Infinity) < 1_000;
        if (!isFull) accepted.push(time.now);
        await delay(5 + requests * 29 % 41);
        return isFull ? { status: 429, headers } : { status: 200 };
      };
      try {
        const calls = 200 + 16 * perSecond;
        const all = Array(calls).fill("/").map(pacedFetch());
        const { at, error } = await advance(time, Promise.all(all));
        assertEquals([error, accepted.length], [undefined, calls]);
        assert(
          requests < 1.1 * calls,
          `${requests - calls} requests got a 429`,
        );
        const share = calls / (perSecond * at / 1_000);
        assert(share > 0.65, `${share} of the quota`);
      } finally {
        globalThis.fetch = fetch;
      }
    });
  }
}
