const { testBackoff } = require("./fake_timers.cjs");

test("the recipe", () => {
  jest.useFakeTimers();
  return testBackoff(jest.advanceTimersByTimeAsync);
});
