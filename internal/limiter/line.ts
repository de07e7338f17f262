/** What can stand in a line, in one at a time. */
export interface Linked<T> {
  ahead: T | undefined;
  behind: T | undefined;
}

/** A queue that can be left from any place, at a constant cost. */
export class Line<T extends Linked<T>> {
  first: T | undefined;
  size = 0;
  private last: T | undefined;

  add(one: T): void {
    one.ahead = this.last;
    if (this.last) this.last.behind = one;
    else this.first = one;
    this.last = one;
    this.size++;
  }

  remove(one: T): void {
    const { ahead, behind } = one;
    if (ahead) ahead.behind = behind;
    else this.first = behind;
    if (behind) behind.ahead = ahead;
    else this.last = ahead;
    one.ahead = one.behind = undefined;
    this.size--;
  }

  toArray(): T[] {
    const all = [];
    for (let one = this.first; one; one = one.behind) all.push(one);
    return all;
  }
}
