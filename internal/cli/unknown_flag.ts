const NUL_LIST_ADVICE = "--files-from -, which takes names split by NUL too";

/** What to write in place of the flags of xargs, GNU parallel and test runners. */
const ADVICE_BY_FOREIGN_FLAG = new Map([
  ["--timeout", "--attempt-timeout, in milliseconds"],
  ["--retries", "--attempts, which counts the first run too"],
  ["--jobs", "--workers, or -j"],
  ["--max-procs", "--workers, or -j"],
  ["-P", "--workers, or -j"],
  ["--null", NUL_LIST_ADVICE],
  ["-0", NUL_LIST_ADVICE],
  ["--tag", "--label"],
  ["--keep-order", "--ordered"],
  ["-k", "--ordered to keep the order, or --keep-going"],
  ["--no-run-if-empty", "--allow-empty"],
  ["-r", "--allow-empty"],
]);

/**
 * Says what to write in place of a flag such as "--worker" or "-P4".
 * `knownNames` have no leading dashes.
 */
export function adviceForUnknownFlag(
  flag: string,
  knownNames: string[],
): string {
  const withoutValue = flag.replace(/^(-\w)\d+$/, "$1");
  const replacement = ADVICE_BY_FOREIGN_FLAG.get(withoutValue) ??
    findClosestFlag(flag, knownNames);
  return replacement
    ? `write ${replacement}`
    : "see --help, or put -- before a file that starts with a dash";
}

function findClosestFlag(
  flag: string,
  knownNames: string[],
): string | undefined {
  const given = flag.replace(/^-+/, "").toLowerCase();
  const [closest] = knownNames
    .map((name) => {
      const isAbbreviation = given.length > 2 && name.startsWith(given);
      return { name, distance: isAbbreviation ? 1 : editDistance(given, name) };
    })
    .filter(({ distance }) => distance <= given.length / 2)
    .sort((a, b) => a.distance - b.distance);
  return closest && `--${closest.name}`;
}

/** Returns the Levenshtein distance. It keeps one row of the usual table. */
function editDistance(a: string, b: string): number {
  let row = Array.from(b, (_, column) => column + 1);
  let distance = b.length;
  for (let i = 0; i < a.length; i++) {
    let diagonal = i;
    distance = i + 1;
    row = row.map((above, j) => {
      const substitution = diagonal + (a[i] === b[j] ? 0 : 1);
      distance = Math.min(substitution, above + 1, distance + 1);
      diagonal = above;
      return distance;
    });
  }
  return distance;
}
