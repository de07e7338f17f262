import { type Defer, defer, type Gate, type MethodName } from "@bide/async";
import { typeOf } from "./type_of.js";

const connect = Symbol("connect");
const extended = defer.extend({
  isAbove: (actual: number, least: number) => actual > least,
});

export class Client {
  url = "";
  backlog: string[] = [];
  socket?: { readyState: number };
  onMessage?: (text: string) => void;
  onClose: (() => void) | null = null;
  #isOpen = false;
  readonly gate: Gate = defer(this, "send").until(false).is(true);

  send(_text: string): this {
    return this;
  }

  close(): void {}

  query<Row>(_sql: string): Row[] {
    return [];
  }

  [connect](): void {}

  deferOwnMethods(): void {
    typeOf(defer(this, "send").until(this, "url").isnt("")).is<Gate>();
    defer(this, ["send", "close", "query"], { promises: true });
    defer(this, ["send", "close"] as const);
    defer(this, connect);
    defer(this, "onMessage");
    defer(this, "onClose");
    defer(this, "close").until(() => this.#isOpen).returns(true);
    extended(this, "send").whenever(this, "backlog.length").isAbove(0);
    // @ts-expect-error: the name is misspelt
    defer(this, "sned");
    // @ts-expect-error: one of the names is misspelt
    defer(this, ["send", "colse"]);
    // @ts-expect-error: the name is misspelt
    extended(this, "sned");
    // @ts-expect-error: the property is not a method
    defer(this, "url");
    // @ts-expect-error: one of the properties is not a method
    defer(this, ["send", "url"]);
    // @ts-expect-error: the option is misspelt
    defer(this, "send", { duratoin: 5 });
  }

  waitForOwnState(): void {
    const deferral = defer(this, "send");
    deferral.until(this).satisfies((client) => client.backlog.length === 0);
    deferral.until(this, "backlog").satisfies((list) => list.length === 0);
    deferral.until(this, "backlog").satisfies((list: string[]) => list[0]);
    deferral.whenever(this, "backlog.length").satisfies((size) => size < 10);
    deferral.until(this, "socket.readyState").satisfies((state) => state === 1);
    // @ts-expect-error: an array has no such property
    deferral.until(this, "backlog").satisfies((list) => list.size === 0);
  }

  deferOwnFunction(): Promise<string[]> {
    return defer(this.query<string>).until(this, "url").isnt("")("SELECT 1");
  }

  static create(): void {
    defer(this, "create");
  }
}

export class Subclass extends Client {
  ping(): void {
    defer(this, ["ping", "send"]);
  }
}

export function deferGeneric<T extends { send(text: string): void }>(
  socket: T,
  name: MethodName<T>,
  deferLike: Defer,
): void {
  defer(socket, "send");
  defer(socket, name);
  defer<T>(socket, [name]);
  deferLike(socket, "send");
  // @ts-expect-error: the constraint has no such method
  defer(socket, "close");
}

declare const client: Client;
declare const anyName: string;
declare const clientOrList: Client | string[];
defer<Client>(client, "send");
defer(Client.prototype, "send");
// @ts-expect-error: the name is misspelt
defer(client, "sned");
// @ts-expect-error: the name could be anything
defer(client, anyName);
// @ts-expect-error: only one member of the union has the method
defer(clientOrList, "send");
// @ts-expect-error: the object could be missing
defer(client as Client | undefined, "send");
// @ts-expect-error: a primitive cannot be patched
defer("text", "trim");

// A deferred function has the type of the last overload.
declare function parse(text: string): number;
declare function parse(texts: string[]): number[];
const deferredParse = defer(parse).until(false).is(true);
typeOf(deferredParse(["1"])).is<Promise<number[]>>();
// @ts-expect-error: the first overload is not kept
deferredParse("1");

// A generic `MethodName` is a key of its type.
export function readMethod<T>(object: T, name: MethodName<T>): T[keyof T] {
  return object[name];
}
typeOf<MethodName<Client>>("send").is<
  | "onMessage"
  | "onClose"
  | "send"
  | "close"
  | "query"
  | typeof connect
  | "deferOwnMethods"
  | "waitForOwnState"
  | "deferOwnFunction"
>();
