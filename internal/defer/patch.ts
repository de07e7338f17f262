import { refuse } from "../core/check.ts";
import type { Method } from "./hold.ts";
import { ACTION } from "./options.ts";

type Name = string | symbol;

interface Patch {
  object: object;
  name: Name;
  /** The own property that was there before, if one was. */
  replaced: PropertyDescriptor | undefined;
  undone: boolean;
}

/** Patches by their wrapper, so that stacked ones can be undone in any order. */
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
        refuse(ACTION, String(name), "a function", method);
      }
      made.push(patch(object, name, wrap(name, method)));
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
    refuse(ACTION, "names", "the name of a method, or a list of them", names);
  }
  return new Set(list);
}

function patch(object: object, name: Name, wrapper: Method): Patch {
  const replaced = Reflect.getOwnPropertyDescriptor(object, name);
  const flags = replaced && "value" in replaced
    ? {}
    : { writable: true, configurable: true };
  if (!Reflect.defineProperty(object, name, { ...flags, value: wrapper })) {
    const rule = "replaceable, on an object that is not frozen or sealed";
    refuse(ACTION, String(name), rule, object);
  }
  const made = { object, name, replaced, undone: false };
  patches.set(wrapper, made);
  return made;
}

// Peels from the top. Under a live gate, or a stranger's replacement, a wrapper
// stays where it is and passes calls on.
function undo(made: Patch): void {
  const { object, name } = made;
  made.undone = true;
  for (;;) {
    const current = Reflect.getOwnPropertyDescriptor(object, name);
    const top = patches.get(current?.value);
    if (!top?.undone || top.object !== object || top.name !== name) return;
    const restored = top.replaced
      ? Reflect.defineProperty(object, name, top.replaced)
      : Reflect.deleteProperty(object, name);
    if (!restored) return;
  }
}
