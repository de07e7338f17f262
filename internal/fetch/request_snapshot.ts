import { toStringTagOf } from "../runtime/type_tag.ts";

export type FetchInput = string | URL | Request;

/** The arguments of `fetch` for one attempt. */
export type FetchArguments = [string | Request, RequestInit];

/** Goes by shape, as packages such as undici have a `Request` class of their own. */
function isRequest(input: FetchInput): input is Request {
  return typeof (input as Request | undefined)?.url === "string";
}

export function urlOf(input: FetchInput): string {
  return isRequest(input) ? input.url : `${input}`;
}

/**
 * A request as it was at the call, from which each attempt is made. Later changes
 * to the caller's URL, headers or body have no effect, as with `fetch`.
 */
export class RequestSnapshot {
  readonly url: string;
  /** In upper case. */
  readonly method: string;
  readonly headers: Headers | undefined;
  readonly signal: AbortSignal | undefined;
  /** The body can be read only once. */
  readonly isSingleUse: boolean = false;
  /** Node forgets a `Request`'s signal once the `Request` has been collected. */
  readonly #request: Request | undefined;
  readonly #init: RequestInit;
  readonly #bodyOfRequest: Promise<ArrayBuffer> | undefined;
  #isUnreadable = false;

  /** Throws, as `fetch` rejects, if a header is invalid. */
  constructor(input: FetchInput, givenInit: RequestInit | undefined) {
    const request = isRequest(input) ? input : undefined;
    const init = copyInit(givenInit, request);
    const { method = request?.method ?? "GET", signal = request?.signal } =
      init;
    this.#request = request;
    this.#init = init;
    this.url = urlOf(input);
    this.method = `${method}`.toUpperCase();
    const headers = init.headers ?? request?.headers;
    this.headers = headers && new Headers(headers);
    if (this.headers) init.headers = this.headers;
    this.signal = signal ?? undefined;
    if (init.body !== undefined && init.body !== null) {
      const copy = copyBody(init.body);
      this.isSingleUse = copy === undefined;
      init.body = copy ?? init.body;
    } else if (
      request && request.body !== null && !/^(GET|HEAD)$/.test(request.method)
    ) {
      // Its bytes are kept, because Node cancels the body of a `Request` when a
      // `clone` of it is collected.
      this.#bodyOfRequest = request.arrayBuffer();
      this.#bodyOfRequest.catch(() => this.#isUnreadable = true);
    }
  }

  /**
   * Returns a promise only if it has to wait for the body of a `Request`. Empty
   * headers cost time, so they are left out unless `needsHeaders` is true.
   */
  toArguments(
    signal: AbortSignal,
    needsHeaders: boolean,
  ): FetchArguments | Promise<FetchArguments> {
    const request = this.#request;
    // The signal goes here, as Node can lose the abort of one in a `Request`.
    const init = { ...this.#init, signal };
    if (this.headers || needsHeaders) init.headers = new Headers(this.headers);
    if (!request || !this.#bodyOfRequest) return [request ?? this.url, init];
    return this.#bodyOfRequest.then((body) => {
      const RequestClass = request.constructor as typeof Request;
      const unused = new RequestClass(request, { body, signal: null });
      return [unused, { ...init, body }];
    });
  }

  /** Whether `fetch` refuses the request without trying to send it. */
  isInvalid(): boolean {
    // A custom `fetch` may give a path its host.
    const url = this.url.replace(/^\//, "http://host/");
    const body = (this.#init.body ?? null) === null ? null : "";
    try {
      const init = { ...this.#init, body, signal: null };
      return this.#isUnreadable || !/^https?:/.test(
        new Request(url, { method: this.method, ...init }).url,
      );
    } catch {
      return true;
    }
  }
}

function copyInit(
  init: RequestInit | undefined,
  request: Request | undefined,
): RequestInit {
  // The Fetch standard resets these two when a `Request` comes with an `init`.
  const copy: Record<string, unknown> = request?.referrer === undefined
    ? { ...init }
    : {
      referrer: request.referrer,
      referrerPolicy: request.referrerPolicy,
      ...init,
    };
  // A `Request` may serve as the `init`, and its fields are inherited.
  for (const key in init) copy[key] = init[key as keyof RequestInit];
  return copy;
}

/** Returns `undefined` for a body that can be read only once, such as a stream. */
function copyBody(body: BodyInit): BodyInit | undefined {
  if (ArrayBuffer.isView(body)) {
    const { buffer, byteOffset, byteLength } = body;
    return new Uint8Array(buffer, byteOffset, byteLength).slice();
  }
  const type = toStringTagOf(body);
  if (type === "ArrayBuffer") return (body as ArrayBuffer).slice(0);
  // The package form-data has the same tag, but is a stream.
  if (
    /^(FormData|URLSearchParams)$/.test(type) &&
    Symbol.iterator in (body as FormData)
  ) {
    // `fetch` encodes a form anew for each attempt, with its boundary to match.
    const copy = new (body.constructor as typeof FormData)();
    (body as FormData).forEach((value, name) => copy.append(name, value));
    return copy;
  }
  const isImmutable = Object(body) !== body || /^(Blob|File)$/.test(type);
  return isImmutable ? body : undefined;
}
