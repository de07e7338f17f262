import { throwInvalid } from "../validation/check.ts";
import { DEFER_ACTION } from "./options.ts";

/** What a condition finds at its subject's path. */
export interface Found {
  value: unknown;
  owner: unknown;
  /** The path came to an end before its last key. */
  broken: boolean;
}

/** What a condition looks at: the arguments of `until` or `whenever`. */
export class Subject {
  readonly root: unknown;
  /** Empty for none. */
  readonly path: string;
  readonly #keys: string[];

  constructor(root: unknown, path: unknown = "") {
    if (typeof path !== "string") {
      throwInvalid(
        DEFER_ACTION,
        "path",
        'a dotted path such as "state.phase"',
        path,
      );
    }
    this.root = root;
    this.path = path;
    this.#keys = path ? path.split(".") : [];
  }

  /** For messages. */
  get name(): string {
    return this.path ? `'${this.path}'` : "the subject";
  }

  look(): Found {
    let owner: unknown;
    let value = this.root;
    let broken = false;
    for (const key of this.#keys) {
      owner = value;
      value = (owner as Record<string, unknown> | undefined)?.[key];
      broken = value === undefined && Object(owner) !== owner;
    }
    return { value, owner, broken };
  }
}
