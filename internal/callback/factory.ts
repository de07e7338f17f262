/**
 * Gives `owner` its `factory` property, and returns `createRunner` for `owner` to
 * call. Because `owner` uses the result, a bundler keeps the property if it keeps
 * `owner`, and only then.
 */
export function addFactory<CreateRunner>(
  owner: object,
  createRunner: CreateRunner,
  factory: (...args: never) => unknown,
): CreateRunner {
  Object.assign(owner, { factory });
  return createRunner;
}
