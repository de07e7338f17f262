// Runs scripts in order with a buffer of so many MiB, and prints its own peak memory.
import process from "node:process";
import { runScripts } from "../../dist/scripts.js";

const [mebibytes, ...files] = process.argv.slice(2);
let peak = 0;
const sampler = setInterval(
  () => peak = Math.max(peak, process.memoryUsage().rss),
  10,
);
await runScripts(files, {
  cmd: "sh",
  ordered: true,
  workers: 10,
  maxBuffer: mebibytes * 2 ** 20,
});
clearInterval(sampler);
console.error(peak);
