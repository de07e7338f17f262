import { defer } from "@bide/async";

/** Its state is #private, so a call with the wrong `this` throws. */
export class Recorder {
  #log = [];

  get log() {
    return [...this.#log];
  }

  a(...args) {
    return this.#note(`a${args}`);
  }

  b(...args) {
    return this.#note(`b${args}`);
  }

  run(action) {
    return action();
  }

  #note(entry) {
    this.#log.push(entry);
    return entry;
  }
}

/** A gate whose condition never holds. */
export const closedGate = (object, names, options) =>
  defer(object, names, options).until(false).is(true);
