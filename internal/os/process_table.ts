// Reads the system's list of processes, to find a script's descendants.
import { readPlaceholderGroups } from "./placeholder.ts";
import { isWindows } from "./platform.ts";
import { captureStdout } from "./spawn.ts";

export interface ProcessEntry {
  pid: number;
  parentPid: number;
  groupId: number;
  /** A zombie is dead, but answers signals until it is reaped, which may be never. */
  isZombie: boolean;
  commandLine: string;
}

/** Returns every process, or nothing if the system does not list them. */
export type ProcessTableReader = () => ProcessEntry[] | undefined;

const PS_ARGUMENTS =
  /* @__PURE__ */ "-A -ww -o pid= -o ppid= -o pgid= -o stat= -o args=".split(
    " ",
  );

/**
 * Prints the same columns from /proc, since small containers have no `ps`. This
 * runs in a shell because Deno needs --allow-all to read /proc itself.
 */
const PROC_LISTING_SCRIPT = `cd /proc || exit
for pid in [0-9]*; do
  read -r stat < "$pid/stat" || continue
  args=
  read -r args < "$pid/cmdline"
  set -- \${stat##*) }
  printf '%s %s %s %s %s\\n' "$pid" "$2" "$3" "$1" "$args"
done
exit 0`;

const PROCESS_ROW = /^ *(\d+) +(\d+) +(\d+) +(\S+) *(.*)$/gm;

export function readProcessTable(): ProcessEntry[] | undefined {
  if (isWindows) return undefined;
  const listing = captureStdout("ps", PS_ARGUMENTS) ||
    captureStdout("/bin/sh", ["-c", PROC_LISTING_SCRIPT]);
  if (!listing) return undefined;
  return Array.from(
    listing.matchAll(PROCESS_ROW),
    ([, pid, parentPid, groupId, state = "", commandLine = ""]) => ({
      pid: Number(pid),
      parentPid: Number(parentPid),
      groupId: Number(groupId),
      isZombie: state.startsWith("Z"),
      commandLine,
    }),
  );
}

/** Returns a reader that reads the table on its first call only. */
export function createCachingReader(): ProcessTableReader {
  let cache: { table: ProcessEntry[] | undefined } | undefined;
  return () => {
    cache ??= { table: readProcessTable() };
    return cache.table;
  };
}

/**
 * Adds to `groupIds` every process group that descends from one of them. No
 * unrelated process can be in such a group: a script has a session of its own,
 * and a process can join only a group of its own session.
 */
export function addDescendantGroups(
  groupIds: Set<number>,
  table: ProcessEntry[],
): void {
  // Iterating over a set also visits the groups that are added meanwhile.
  for (const groupId of groupIds) {
    const members = table.filter((entry) => entry.groupId === groupId);
    const memberPids = new Set(members.map(({ pid }) => pid));
    for (const entry of table) {
      if (memberPids.has(entry.parentPid)) groupIds.add(entry.groupId);
    }
    for (const { commandLine } of members) {
      for (const id of readPlaceholderGroups(commandLine)) groupIds.add(id);
    }
  }
}
