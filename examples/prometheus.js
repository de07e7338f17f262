import { Counter, Gauge, Histogram } from "prom-client";
import { observe } from "@bide/async";

const metric = (Kind, name, help, labelNames, collect) =>
  new Kind({ name: `bide_${name}`, help, labelNames, collect });

/** `services` maps each `name` to its `{ limiter?, breaker? }`. */
export function exportMetrics(services) {
  const gauge = (name, help, read) =>
    metric(Gauge, name, help, ["name"], function () {
      for (const name in services) this.set({ name }, read(services[name]));
    });
  gauge("queue_depth", "Queued calls", (s) => s.limiter?.pending ?? 0);
  gauge("open", "Breaker open", (s) => +/open/.test(s.breaker?.state));
  const labels = ["name", "outcome", "retry"];
  const attempts = metric(Counter, "attempts_total", "Attempts", labels);
  const queued = metric(Histogram, "queue_seconds", "Time queued", ["name"]);
  const opened = metric(Gauge, "opened_at_seconds", "Last opening", ["name"]);
  return observe(({ type, name = "", outcome, attempt, queuedMs, state }) => {
    if (type === "attempt") attempts.inc({ name, outcome, retry: attempt > 1 });
    if (type === "task") queued.observe({ name }, queuedMs / 1_000);
    if (state === "open") opened.setToCurrentTime({ name });
  });
}
