// Each notes its own process id, and its child's, in the file "pids".
export const WITH_CHILD = "sleep 100 & echo $$ $! >> pids; wait";

export const STUBBORN = `trap '' TERM; ${WITH_CHILD}`;

export const AFTER_PIDS = (count) =>
  `until [ "$(cat pids 2> /dev/null | wc -w)" -ge ${count} ]; do sleep 0.02; done`;

/** Prints `bytes` times the letter. */
export const letters = (letter, bytes) =>
  `head -c ${bytes} /dev/zero | tr '\\0' ${letter}`;

/** Hangs like `WITH_CHILD`, and has a host with `AWAIT_CUE` time it out. */
export const TIMES_OUT =
  "sleep 100 & echo $$ $! >> pids; kill -USR2 $PPID; wait";

export const AFTER_FILE = (name) => `until [ -s ${name} ]; do sleep 0.02; done`;
