import { throwInvalid } from "../validation/check.ts";
import { warnOnce } from "../validation/warn.ts";
import type { Method } from "./deferred_call.ts";
import { DEFER_ACTION } from "./options.ts";

type Name = string | symbol;

interface Patch {
  object: object;
  name: Name;
  /** The own property that was there before, if one was. */
  replaced: PropertyDescriptor | undefined;
  undone: boolean;
}

/** By wrapper or getter, so that stacked patches can be undone in any order. */
const patches = new WeakMap<object, Patch>();

/** Replaces all of the methods or none, and returns how to undo that. */
export function patchMethods(
  object: object,
  names: unknown,
  wrap: (name: Name, method: Method) => Method,
): () => void {
  const made: Patch[] = [];
  const undoAll = () => made.forEach(undo);
  try {
    for (const name of readNames(names)) {
      const method = (object as Record<Name, Method>)[name]!;
      if (typeof method !== "function") {
        throwInvalid(DEFER_ACTION, String(name), "a function", method);
      }
      made.push(patch(object, name, method, wrap));
    }
  } catch (error) {
    undoAll();
    throw error;
  }
  return undoAll;
}

export function isName(value: unknown): value is Name {
  return typeof value === "string" || typeof value === "symbol";
}

function readNames(names: unknown): Set<Name> {
  const list: unknown[] = Array.isArray(names) ? [...names] : [names];
  if (list.length === 0 || !list.every(isName)) {
    throwInvalid(
      DEFER_ACTION,
      "names",
      "the name of a method, or a list of them",
      names,
    );
  }
  return new Set(list);
}

function patch(
  object: object,
  name: Name,
  method: Method,
  wrap: (name: Name, method: Method) => Method,
): Patch {
  const replaced = Reflect.getOwnPropertyDescriptor(object, name);
  const made = { object, name, replaced, undone: false };
  const original = findProperty(object, name);
  const standIn: PropertyDescriptor = original?.get
    ? wrapAccessor(original, made, wrap)
    : { value: wrap(name, method), ...!replaced && { writable: true } };
  if (!replaced) standIn.configurable = true;
  if (!Reflect.defineProperty(object, name, standIn)) {
    const rule = "replaceable, on an object that is not frozen or sealed";
    throwInvalid(DEFER_ACTION, String(name), rule, object);
  }
  patches.set(standIn.value ?? standIn.get, made);
  if (!standIn.get && !readsItsProperty(object, name, standIn)) {
    warnOnce(
      `Calls to '${
        String(name)
      }' are not held, as a Proxy makes that method up: defer a function that calls it`,
    );
  }
  return made;
}

function findProperty(
  object: object | null,
  name: Name,
): PropertyDescriptor | undefined {
  return object
    ? Reflect.getOwnPropertyDescriptor(object, name) ??
      findProperty(Reflect.getPrototypeOf(object), name)
    : undefined;
}

/** The setter still runs, and whichever function the getter gives is held. */
function wrapAccessor(
  { get, set }: PropertyDescriptor,
  made: Patch,
  wrap: (name: Name, method: Method) => Method,
): PropertyDescriptor {
  const wrappers = new WeakMap<Method, Method>();
  return {
    ...set && { set },
    get() {
      const method = get!.call(this);
      if (made.undone || typeof method !== "function") return method;
      if (!wrappers.has(method)) {
        const wrapper = wrap(made.name, method);
        // It comes back here if it is saved, and then assigned again.
        wrappers.set(method, wrapper).set(wrapper, wrapper);
      }
      return wrappers.get(method);
    },
  };
}

/** Whether a read of the method reaches what was put there. A Proxy's may not. */
function readsItsProperty(
  object: object,
  name: Name,
  standIn: PropertyDescriptor,
): boolean {
  const read = () => (object as Record<Name, unknown>)[name];
  if (read() === standIn.value) return true;
  // It may only have bound our wrapper, which a getter in its place finds out.
  let reached = false;
  const probe = { get: () => (reached = true, standIn.value) };
  if (!Reflect.defineProperty(object, name, probe)) return false;
  try {
    read();
  } finally {
    Reflect.defineProperty(object, name, { ...standIn, writable: true });
  }
  return reached;
}

// Peels from the top. Under a live gate, or a stranger's replacement, a wrapper
// stays where it is and passes calls on.
function undo(made: Patch): void {
  const { object, name } = made;
  made.undone = true;
  for (;;) {
    const current = Reflect.getOwnPropertyDescriptor(object, name);
    const top = patches.get(current?.value ?? current?.get);
    if (!top?.undone || top.object !== object || top.name !== name) return;
    const restored = top.replaced
      ? Reflect.defineProperty(object, name, top.replaced)
      : Reflect.deleteProperty(object, name);
    if (!restored) return;
  }
}
