import { throwInvalid } from "../validation/check.ts";
import { DEFER_ACTION } from "./options.ts";

/** The result of reading a subject's path. */
export interface PathLookup {
  value: unknown;
  /** The object that has `value` as a property. It is `this` for `returns`. */
  owner: unknown;
  /** Whether the path ran into a primitive, such as `null`, before its last key. */
  isPathBroken: boolean;
}

/** The value that a condition is about: a root, and a dotted path into it. */
export class WatchedValue {
  readonly root: unknown;
  /** This is empty if the subject is the root itself. */
  readonly path: string;
  readonly #pathKeys: string[];

  constructor(root: unknown, path: unknown = "") {
    if (typeof path !== "string") {
      const rule = 'a dotted path such as "state.phase"';
      throwInvalid(DEFER_ACTION, "path", rule, path);
    }
    this.root = root;
    this.path = path;
    this.#pathKeys = path ? path.split(".") : [];
  }

  /** How error messages refer to the subject. */
  get displayName(): string {
    return this.path ? `'${this.path}'` : "the subject";
  }

  read(): PathLookup {
    let owner: unknown;
    let value = this.root;
    let isPathBroken = false;
    for (const key of this.#pathKeys) {
      owner = value;
      value = (owner as Record<string, unknown> | undefined)?.[key];
      isPathBroken = value === undefined && Object(owner) !== owner;
    }
    return { value, owner, isPathBroken };
  }
}
