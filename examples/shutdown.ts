import process from "node:process";
import { forEach, limiter, retry } from "@bide/async";

interface JobQueue<Job> {
  take(): Promise<Job | undefined>; // Waits briefly if there is none.
  acknowledge(job: Job): unknown;
  putBack(job: Job, reason: unknown): unknown;
}

export async function workUntilSigterm<Job>(
  queue: JobQueue<Job>,
  handle: (job: Job, signal: AbortSignal) => unknown,
  graceMs: number,
) {
  const grace = new AbortController();
  let graceTimer: ReturnType<typeof setTimeout> | undefined;
  process.on("SIGTERM", () => {
    graceTimer ??= setTimeout(() => grace.abort(), graceMs);
  });
  async function* jobs() {
    while (graceTimer === undefined) {
      const job = await queue.take();
      if (job !== undefined) yield job;
    }
  }
  const api = limiter({ limit: 5 });
  // With `drain`, an aborted job is put back only once it has stopped.
  const options = { limiter: api, signal: grace.signal, drain: true };
  // The pool gets no signal, so it waits until each job is accounted for.
  await forEach(
    jobs(),
    (job) =>
      retry(({ signal }) => handle(job, signal), options).then(
        () => queue.acknowledge(job),
        (reason) => queue.putBack(job, reason),
      ).catch(console.error), // A rejection would end the pool.
    { limit: 20, drain: true },
  ).finally(() => clearTimeout(graceTimer));
}
