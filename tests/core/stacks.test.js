// Tests that an error's stack trace includes the user's code.
import { assert, assertEquals } from "@std/assert";
import { runProgram, runtime } from "../support/processes.js";

/** Returns the stack of each call's error, from a new process: test runners add frames. */
async function stacksOf(calls, caller = "await CALL") {
  const { stdout, stderr } = await runProgram(`
    const { retry, until } = bide;
    const hang = () => new Promise(() => {});
    async function fails() {
      await new Promise((resolve) => setTimeout(resolve));
      throw new Error("own");
    }
    const stacks = [];
    ${
    calls.map((call) =>
      `{
      async function caller() { ${caller.replace("CALL", call)} }
      await caller().catch((error) => stacks.push(error.stack));
    }`
    ).join("")
  }
    console.log(JSON.stringify(stacks));`);
  const stacks = JSON.parse(stdout || "[]");
  assertEquals([stderr, stacks.length], ["", calls.length]);
  return calls.map((call, index) => [call, stacks[index]]);
}

Deno.test(
  "on V8, the error of an async function names the function that awaits the call",
  {
    ignore: runtime === "bun",
  },
  async () => {
    for (
      const [call, stack] of await stacksOf([
        "retry(fails, { attempts: 1 })",
        "retry(fails, { attempts: 3, wait: 1 })",
        "retry(fails, { attempts: 2, wait: 1, duration: 60_000 })",
        "bide.retryable(fails, { wait: 1 })()",
        "retry(fails).withTimeout(1).withRetryDelay(1).untilTruthy()",
        "until(fails)",
        "until(() => 1, fails)",
        "bide.map([1, 2], (n) => n === 1 || fails())",
        "bide.parallel({ a: () => retry(fails, { attempts: 2, wait: 1 }) })",
        "bide.tryThen(fails, fails)",
        "bide.timeout(fails, 60_000)",
        "bide.limiter().run(fails)",
        "retry(fails, { attempts: 2, wait: 1, limiter: bide.limiter() })",
      ])
    ) {
      assert(
        /^Error: own\n\s+at fails [^]*caller/.test(stack),
        `${call}: ${stack}`,
      );
    }
  },
);

const CALLS_WITH_LIBRARY_ERRORS = [
  "until(() => false, { attempts: 2 })",
  "until(hang, { duration: 1 })",
  "retry(hang, { duration: 1 })",
  "retry(hang, { attemptTimeout: 1, attempts: 1 })",
  "bide.first([fails])",
];

Deno.test("every error that the library creates has stack frames, and on V8 names the function that awaits it", async () => {
  for (const [call, stack] of await stacksOf(CALLS_WITH_LIBRARY_ERRORS)) {
    assert(
      (runtime === "bun" ? /\n\s+at / : /caller/).test(stack),
      `${call}: ${stack}`,
    );
  }
  const unawaited = "await new Promise((_, reject) => CALL.catch(reject))";
  for (
    const [call, stack] of await stacksOf(CALLS_WITH_LIBRARY_ERRORS, unawaited)
  ) {
    assert(/\n\s+at /.test(stack), `${call}: ${stack}`);
  }
});

Deno.test("the builder's own errors name the user's line, from a tail call too", async () => {
  const calls = [
    "retry(() => 0).withTimeout(2).withRetryDelay(1).untilTruthy()",
    "retry(async () => 0).ensure(() => false)",
    "retry(hang).withDeadline(1).untilTruthy()",
    "retry(hang).withDeadline(1)",
  ];
  for (
    const callerBody of [
      "await CALL",
      "return (function caller() { return CALL })()",
    ]
  ) {
    for (const [call, stack] of await stacksOf(calls, callerBody)) {
      assert(/caller \(.*host\.mjs/.test(stack), `${call}: ${stack}`);
    }
  }
});

Deno.test("the stack of a gate's timeout shows where the gate was created, one frame per line", async () => {
  const gate = "bide.defer(String, { duration: 1 }).until(0).is(1).ready";
  const [[, stack]] = await stacksOf([gate]);
  assert(/^TimeoutError: .*\n[^]*caller/.test(stack), stack);
});
