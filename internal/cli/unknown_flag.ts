const BY_NUL = "--files-from -, which takes names split by NUL too";

/** What to write for the flags of xargs, GNU parallel and test runners. */
const THEIRS = new Map([
  ["--timeout", "--attempt-timeout, in milliseconds"],
  ["--retries", "--attempts, which counts the first run too"],
  ["--jobs", "--workers, or -j"],
  ["--max-procs", "--workers, or -j"],
  ["-P", "--workers, or -j"],
  ["--null", BY_NUL],
  ["-0", BY_NUL],
  ["--tag", "--label"],
  ["--keep-order", "--ordered"],
  ["-k", "--ordered to keep the order, or --keep-going"],
  ["--no-run-if-empty", "--allow-empty"],
  ["-r", "--allow-empty"],
]);

/** For a word such as "--worker" or "-P4". `ours` have no dashes in front. */
export function adviceForUnknownFlag(word: string, ours: string[]): string {
  const given = word.replace(/^-+/, "").toLowerCase();
  const [nearest] = ours.map((name) => ({
    name,
    slips: given.length > 2 && name.startsWith(given)
      ? 1
      : distance(given, name),
  })).filter(({ slips }) => slips <= given.length / 2).sort((a, b) =>
    a.slips - b.slips
  );
  const meant = THEIRS.get(word.replace(/^(-\w)\d+$/, "$1")) ??
    (nearest && `--${nearest.name}`);
  return meant
    ? `write ${meant}`
    : "see --help, or put -- before a file that starts with a dash";
}

/** The fewest letters to add, drop or change. */
function distance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, length) => length);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const change = above[j]! + (a[i] === b[j] ? 0 : 1);
      row.push(Math.min(change, above[j + 1]! + 1, row[j]! + 1));
    }
    above = row;
  }
  return above[b.length]!;
}
