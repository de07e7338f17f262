// Vitest runs this file with --globals.
import { testBackoff } from "./fake_timers.cjs";

test("the recipe", () => {
  vi.useFakeTimers();
  return testBackoff(vi.advanceTimersByTimeAsync);
});
