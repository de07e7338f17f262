import { defer } from "@bide/async";

/** Records calls of its methods. Its state is #private, so a wrong `this` throws. */
export class Recorder {
  #log = [];

  get log() {
    return [...this.#log];
  }

  a(...args) {
    return this.#record(`a${args}`);
  }

  b(...args) {
    return this.#record(`b${args}`);
  }

  run(action) {
    return action();
  }

  #record(entry) {
    this.#log.push(entry);
    return entry;
  }
}

/** Returns a gate whose condition is never true. */
export const closedGate = (object, names, options) =>
  defer(object, names, options).until(false).is(true);
