// Prints whether `require` gives callable modules, and the same copy as `import`.
Promise.all(
  ["until", "retry", "parallel", "defer", "limiter"].map(async (name) => {
    const required = require(`@bide/async/${name}`);
    const imported = await import(`@bide/async/${name}`);
    const whole = typeof required === "function" &&
      required === required.default &&
      required === require("@bide/async")[name] &&
      Object.keys(imported).every((key) => key in required);
    return !whole
      ? `${name} is broken`
      : required === imported.default
      ? "one copy"
      : "two copies";
  }),
).then((verdicts) => console.log([...new Set(verdicts)].join()));
