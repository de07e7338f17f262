import { type Failure, noop } from "../core/outcome.ts";
import type { AnyFunction } from "../core/wrapper.ts";
import { throwInvalid } from "../validation/check.ts";
import { describe } from "../validation/describe.ts";
import type { ClosedPeriod } from "./closed_period.ts";
import { DEFER_ACTION, type EventName } from "./options.ts";
import { isError } from "../runtime/type_tag.ts";

/** Listens to a fixed set of events until `period` stops waiting. */
export type EventSubscriber = (
  period: ClosedPeriod,
  onEvent: (event: EventName, payload: unknown) => void,
) => void;

/** The methods that add and remove a listener, in order of preference. */
const LISTENER_METHOD_NAMES: [add: string, remove?: string][] = [
  ["on", "off"],
  ["on", "removeListener"],
  ["addListener", "removeListener"],
  ["addEventListener", "removeEventListener"],
  // Such an emitter cannot remove a listener, so ours is only deactivated.
  ["on"],
];

export function isEventName(value: unknown): value is EventName {
  return ["string", "symbol", "number"].includes(typeof value);
}

/** Validates an event or a list of events, and that `emitter` can emit them. */
export function createEventSubscriber(
  emitter: unknown,
  optionName: string,
  eventOrList: unknown = [],
): EventSubscriber {
  const list = Array.isArray(eventOrList) ? eventOrList : [eventOrList];
  const events = [...new Set<unknown>(list)];
  if (!events.every(isEventName)) {
    const rule = "the name of an event, or a list of them";
    throwInvalid(DEFER_ACTION, optionName, rule, eventOrList);
  }
  if (events.length === 0) return noop;
  const [addName, removeName] = findListenerMethodNames(emitter);

  return (period, onEvent) => {
    for (const event of events) {
      // An emitter may still call a listener that was removed during the event.
      let isListening = true;
      const listener = (payload: unknown) => {
        if (isListening) onEvent(event, payload);
      };
      callMethod(emitter, addName, event, listener);
      period.addCleanup(() => {
        isListening = false;
        if (removeName) callMethod(emitter, removeName, event, listener);
      });
    }
  };
}

function findListenerMethodNames(
  emitter: unknown,
): [add: string, remove?: string] {
  const members = emitter as Record<string, unknown> | undefined;
  const found = LISTENER_METHOD_NAMES.find((names) =>
    names.every((name) => typeof members?.[name as string] === "function")
  );
  if (found) return found;
  const rule = "an EventEmitter or EventTarget";
  throwInvalid(DEFER_ACTION, "subject", rule, emitter);
}

function callMethod(object: unknown, name: string, ...args: unknown[]): void {
  const method: AnyFunction = Reflect.get(object as object, name);
  method.apply(object, args);
}

/**
 * Returns the error that an event carries, or else one that names the event. Its
 * cause is then the payload or, if there is none, the condition's last error.
 */
export function errorFromEvent(
  event: EventName,
  payload: unknown,
  lastFailure?: Failure,
): unknown {
  if (isError(payload)) return payload;
  const nestedError = (payload as { error?: unknown } | undefined)?.error;
  if (isError(nestedError)) return nestedError;
  const message = `Gave up waiting at the event ${describe(event)}`;
  return payload === undefined
    ? new Error(message, lastFailure)
    : new Error(`${message}, with ${describe(payload)}`, { cause: payload });
}
