import { forSingleCall } from "../core/error_cause.ts";
import { TimeoutError } from "../../timeout_error.ts";

export function costTooHighError(cost: number, maxCost: number): Error {
  const text =
    `Cannot run a task as 'cost' must be at most the rate's ${maxCost}: received ${cost}`;
  return forSingleCall(new RangeError(text));
}

export function queueFullError(maxPending: number): Error {
  const text = `Cannot queue another task, as 'maxPending' is ${maxPending}`;
  return forSingleCall(
    Object.assign(new RangeError(text), { code: "ERR_QUEUE_FULL" }),
  );
}

export function queueTimeoutError(ms: number): Error {
  const text = `The task did not start within its 'queueTimeout' of ${ms}ms`;
  return forSingleCall(
    Object.assign(new TimeoutError(text), { code: "ERR_QUEUE_TIMEOUT" }),
  );
}
