import type { AnyFunction } from "../core/wrapper.ts";
import { throwInvalid } from "../validation/check.ts";
import { warnOnce } from "../validation/warn.ts";
import { DEFER_ACTION } from "./options.ts";

type MethodKey = string | symbol;

/** Creates the function that replaces a method. */
type WrapperFactory = (name: MethodKey, method: AnyFunction) => AnyFunction;

/** The replacement of one method on one object. */
interface MethodPatch {
  object: object;
  name: MethodKey;
  /** The own property that was replaced. An inherited method has none. */
  replacedDescriptor: PropertyDescriptor | undefined;
  isReverted: boolean;
}

/**
 * Finds a patch from the wrapper or getter that it installed, so that patches
 * that are stacked on one method can be reverted in any order.
 */
const patchesByInstalledFunction = new WeakMap<object, MethodPatch>();

/** Replaces all of the methods or none. Returns a function that restores them. */
export function patchMethods(
  object: object,
  names: unknown,
  createWrapper: WrapperFactory,
): () => void {
  const patches: MethodPatch[] = [];
  const revertAll = () => patches.forEach(revertPatch);
  try {
    for (const name of parseMethodNames(names)) {
      patches.push(patchMethod(object, name, createWrapper));
    }
  } catch (error) {
    revertAll();
    throw error;
  }
  return revertAll;
}

export function isMethodKey(value: unknown): value is MethodKey {
  return typeof value === "string" || typeof value === "symbol";
}

function parseMethodNames(names: unknown): Set<MethodKey> {
  const list: unknown[] = Array.isArray(names) ? [...names] : [names];
  if (list.length === 0 || !list.every(isMethodKey)) {
    const rule = "the name of a method, or a list of them";
    throwInvalid(DEFER_ACTION, "names", rule, names);
  }
  return new Set(list);
}

function patchMethod(
  object: object,
  name: MethodKey,
  createWrapper: WrapperFactory,
): MethodPatch {
  const method: AnyFunction = Reflect.get(object, name);
  if (typeof method !== "function") {
    throwInvalid(DEFER_ACTION, String(name), "a function", method);
  }
  const replacedDescriptor = Reflect.getOwnPropertyDescriptor(object, name);
  const patch = { object, name, replacedDescriptor, isReverted: false };
  const original = findDescriptorInPrototypeChain(object, name);
  const storedMethod = findStoredMethod(original);
  const descriptor: PropertyDescriptor = original?.get && !storedMethod
    ? wrapAccessor(original, patch, createWrapper)
    : { value: createWrapper(name, storedMethod ?? method) };
  // An existing own property keeps its attributes, but a new one needs them set.
  if (!replacedDescriptor) {
    descriptor.configurable = true;
    if (descriptor.value) descriptor.writable = true;
  }
  if (!Reflect.defineProperty(object, name, descriptor)) {
    const rule = "replaceable, on an object that is not frozen or sealed";
    throwInvalid(DEFER_ACTION, String(name), rule, object);
  }
  patchesByInstalledFunction.set(descriptor.value ?? descriptor.get, patch);
  if (descriptor.value && isBypassedByProxy(object, name, descriptor.value)) {
    warnOnce(
      `Calls to '${
        String(name)
      }' are not held, as a Proxy makes that method up: defer a function that calls it`,
    );
  }
  return patch;
}

function findDescriptorInPrototypeChain(
  object: object | null,
  name: MethodKey,
): PropertyDescriptor | undefined {
  if (!object) return undefined;
  return Reflect.getOwnPropertyDescriptor(object, name) ??
    findDescriptorInPrototypeChain(Reflect.getPrototypeOf(object), name);
}

/**
 * Returns the function that a data property stores. Reading the property may
 * give a Proxy's substitute instead, which would call our wrapper in a loop.
 */
function findStoredMethod(
  descriptor: PropertyDescriptor = {},
): AnyFunction | undefined {
  // `node --frozen-intrinsics` turns each built-in method into an accessor, and
  // keeps the method as the `value` of the getter.
  const { value } = (descriptor.get ?? descriptor) as { value?: unknown };
  return typeof value === "function" ? value as AnyFunction : undefined;
}

/** Keeps the setter, and wraps whichever function the getter returns. */
function wrapAccessor(
  { get, set }: PropertyDescriptor,
  patch: MethodPatch,
  createWrapper: WrapperFactory,
): PropertyDescriptor {
  const wrappersByMethod = new WeakMap<AnyFunction, AnyFunction>();
  return {
    ...set && { set },
    get() {
      const method = get?.call(this);
      if (patch.isReverted || typeof method !== "function") return method;
      if (!wrappersByMethod.has(method)) {
        const wrapper = createWrapper(patch.name, method);
        wrappersByMethod.set(method, wrapper);
        // A wrapper that is read and then assigned must not be wrapped again.
        wrappersByMethod.set(wrapper, wrapper);
      }
      return wrappersByMethod.get(method);
    },
  };
}

/** Whether `object` is a Proxy whose `get` trap ignores the installed wrapper. */
function isBypassedByProxy(
  object: object,
  name: MethodKey,
  wrapper: AnyFunction,
): boolean {
  if (Reflect.get(object, name) === wrapper) return false;
  // Vue substitutes the methods of a reactive array, but they call the wrapper.
  if (Array.isArray(object)) return false;
  // The trap may only have bound the wrapper. A temporary getter shows whether
  // it reads the property at all.
  let wasPropertyRead = false;
  const get = () => {
    wasPropertyRead = true;
    return wrapper;
  };
  if (!Reflect.defineProperty(object, name, { get })) return true;
  try {
    Reflect.get(object, name);
  } finally {
    Reflect.defineProperty(object, name, { value: wrapper, writable: true });
  }
  return !wasPropertyRead;
}

/**
 * Removes reverted patches from the top of the method's stack of patches. A
 * wrapper that lies under an active patch, or under a replacement by other code,
 * stays in place and passes its calls through.
 */
function revertPatch(patch: MethodPatch): void {
  patch.isReverted = true;
  while (true) {
    const top = findTopPatch(patch);
    // A wrapper that other code copied here is no longer on its own object. The
    // objects cannot be compared instead, as one may be a Proxy of the other.
    if (!top?.isReverted || findTopPatch(top) !== top) return;
    const { object, name, replacedDescriptor } = top;
    const wasRestored = replacedDescriptor
      ? Reflect.defineProperty(object, name, replacedDescriptor)
      : Reflect.deleteProperty(object, name);
    if (!wasRestored) return;
  }
}

/** Returns the patch whose wrapper is currently in the property of `patch`. */
function findTopPatch({ object, name }: MethodPatch): MethodPatch | undefined {
  const current = Reflect.getOwnPropertyDescriptor(object, name);
  return patchesByInstalledFunction.get(current?.value ?? current?.get);
}
