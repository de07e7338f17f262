import { observe } from "@bide/async";

/** Collects events until it is disposed of. */
export function recordEvents() {
  const all = [];
  return {
    all,
    ofType: (wanted) => all.filter(({ type }) => type === wanted),
    [Symbol.dispose]: observe((event) => all.push(event)),
  };
}
