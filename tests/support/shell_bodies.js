// Fragments of shell scripts, for the tests that start real processes.

/** Hangs, after writing its own process id and its child's to the file "pids". */
export const WITH_CHILD = "sleep 100 & echo $$ $! >> pids; wait";

/** Hangs like `WITH_CHILD`, and both processes ignore SIGTERM. */
export const STUBBORN = `trap '' TERM; ${WITH_CHILD}`;

/** Waits until the file "pids" has `count` process ids. */
export const AFTER_PIDS = (count) =>
  `until [ "$(cat pids 2> /dev/null | wc -w)" -ge ${count} ]; do sleep 0.02; done`;

/** Prints the letter `bytes` times. */
export const letters = (letter, bytes) =>
  `head -c ${bytes} /dev/zero | tr '\\0' ${letter}`;

/** Hangs like `WITH_CHILD`, and makes a host with `AWAIT_CUE` time it out. */
export const TIMES_OUT =
  "sleep 100 & echo $$ $! >> pids; kill -USR2 $PPID; wait";

/** Waits until a file exists and is not empty. */
export const AFTER_FILE = (name) => `until [ -s ${name} ]; do sleep 0.02; done`;
