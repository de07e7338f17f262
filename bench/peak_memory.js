// Runs scripts in order with a 16 MiB buffer, and prints its own peak memory.
import process from "node:process";
import { runScripts } from "../dist/scripts.js";

let peak = 0;
const sampler = setInterval(
  () => peak = Math.max(peak, process.memoryUsage().rss),
  10,
);
await runScripts(process.argv.slice(2), {
  cmd: "sh",
  ordered: true,
  workers: 10,
  maxBuffer: 16 * 2 ** 20,
});
clearInterval(sampler);
console.error(peak);
