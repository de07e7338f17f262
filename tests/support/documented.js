import { readdirSync } from "node:fs";

/** The files that may contain examples. They are listed because Deno's globs skip Markdown. */
export const DOCUMENTED = [
  ...readdirSync("."),
  ...["docs", "internal"].flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((file) => `${folder}/${file}`)
  ),
].filter((file) => /\.(ts|md)$/.test(file));
