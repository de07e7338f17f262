// Runs scripts with `ordered` and the given `maxBuffer` in MiB, and prints the peak
// resident memory of this process.
import process from "node:process";
import { importBuild } from "../build_under_test.js";

const { runScripts } = await importBuild("scripts.js");

const [maxBufferMebibytes, ...files] = process.argv.slice(2);
let peakBytes = 0;
const sampler = setInterval(
  () => peakBytes = Math.max(peakBytes, process.memoryUsage().rss),
  10,
);
await runScripts(files, {
  cmd: "sh",
  ordered: true,
  workers: 10,
  maxBuffer: maxBufferMebibytes * 2 ** 20,
});
clearInterval(sampler);
console.error(peakBytes);
