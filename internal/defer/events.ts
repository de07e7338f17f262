import { throwInvalid } from "../validation/check.ts";
import { describe, isError } from "../validation/describe.ts";
import type { Method } from "./deferred_call.ts";
import { DEFER_ACTION, type EventName } from "./options.ts";
import type { ClosedPeriod } from "./closed_period.ts";

/** Listens to some events for the length of a spell. */
export type Listen = (
  spell: ClosedPeriod,
  hear: (event: EventName, payload: unknown) => void,
) => void;

const LISTENER_METHODS = [
  ["on", "off"],
  ["on", "removeListener"],
  ["addListener", "removeListener"],
  ["addEventListener", "removeEventListener"],
  // Its listeners stay, but go deaf.
  ["on"],
];

export function isEventName(value: unknown): value is EventName {
  return ["string", "symbol", "number"].includes(typeof value);
}

/** Checks the events, given as `name`, and that the subject can emit them. */
export function readEvents(
  subject: unknown,
  name: string,
  given: unknown = [],
): Listen {
  const events = new Set<unknown>(Array.isArray(given) ? given : [given]);
  if (![...events].every(isEventName)) {
    throwInvalid(
      DEFER_ACTION,
      name,
      "the name of an event, or a list of them",
      given,
    );
  }
  if (events.size === 0) return () => {};
  const emitter = subject as Record<string, Method>;
  const [add, remove] =
    LISTENER_METHODS.find((names) =>
      names.every((name) => typeof emitter?.[name] === "function")
    ) ??
      throwInvalid(
        DEFER_ACTION,
        "subject",
        "an EventEmitter or EventTarget",
        subject,
      );

  return (spell, hear) => {
    for (const event of events as Set<EventName>) {
      // An emitter may still call a listener that was removed during the event.
      let listening = true;
      const listener = (payload: unknown) => {
        if (listening) hear(event, payload);
      };
      emitter[add!]!(event, listener);
      spell.keep(() => {
        listening = false;
        if (remove) emitter[remove]!(event, listener);
      });
    }
  };
}

/** The error that an event carries, or one that names the event. */
export function errorOf(event: EventName, payload: unknown): unknown {
  const carried = [payload, (payload as { error?: unknown } | undefined)?.error]
    .find(isError);
  if (carried) return carried;
  const text = `Gave up waiting at the event ${describe(event)}`;
  return payload === undefined
    ? new Error(text)
    : new Error(`${text}, with ${describe(payload)}`, { cause: payload });
}
