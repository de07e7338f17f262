// Prints the processor time that it takes to import some modules.
import process from "node:process";

const { specifiers } = JSON.parse(process.argv[2]);
const before = process.cpuUsage();
await Promise.all(specifiers.map((specifier) => import(specifier)));
const { user, system } = process.cpuUsage(before);
console.log(JSON.stringify({ cpuMs: (user + system) / 1_000 }));
