// These are the mistakes that a new user is likeliest to make. Each directive
// gives text that the compiler's message must contain, which the package test
// checks by compiling this file without the directives.
import {
  backoff,
  limiter,
  map,
  mapIterable,
  parallel,
  retry,
  retryable,
  retryAfter,
  timeout,
  until,
} from "@bide/async";

declare function load(): Promise<number>;
declare function loadOne(id: number): Promise<string>;

// A misspelt option.
// @ts-expect-error: Did you mean to write 'attempts'?
retry(load, { attemps: 3 });
// @ts-expect-error: Did you mean to write 'attempts'?
retryable(load, { attemps: 3 });
// @ts-expect-error: Did you mean to write 'duration'?
until(load, { duraton: 3 });

// An option of another library.
// @ts-expect-error: 'retries' does not exist in type 'RetryCallOptions<number>'
retry(load, { retries: 3 });
// @ts-expect-error: 'interval' does not exist in type 'UntilOptions<number>'
until(load, (n) => n > 1, { interval: 100 });
// @ts-expect-error: 'concurrency' does not exist in type 'PoolOptions
map([1], loadOne, { concurrency: 2 });

// A promise in place of a function.
// @ts-expect-error: Argument of type 'Promise<number>' is not assignable
retry(load(), {});
// @ts-expect-error: Argument of type 'Promise<number>' is not assignable
timeout(load(), 100);
// @ts-expect-error: Argument of type 'Promise<number>' is not assignable
limiter().run(load());
// @ts-expect-error: Promise<number>
parallel([load(), load()]);

// A number in place of the options.
// @ts-expect-error: 'RetryCallOptions<number>'
retry(load, 3);
// @ts-expect-error: 'LimiterOptions'
limiter(5);

// A time as text.
// @ts-expect-error: Type 'string' is not assignable to type 'number
retry(load, { wait: "1s" });

// A function that needs arguments.
// @ts-expect-error: Types of parameters 'id' and 'context' are incompatible
retry(loadOne, {});

// A wait function that returns no time.
// @ts-expect-error: Type '(options?: BackoffOptions
retry(load, { wait: backoff });
// @ts-expect-error: Type 'undefined' is not assignable to type 'number
retry(load, { wait: ({ error }) => retryAfter(error) });

// A missing option.
// @ts-expect-error: 'MapIterableOptions
mapIterable([1], loadOne, {});

// A signal in place of the context.
// @ts-expect-error: AttemptContext
retry((signal) => fetch("/", { signal }), {});

// A result that is used before it is awaited.
// @ts-expect-error: 'toFixed' does not exist on type 'RetryBuilder<number>'
retry(load).toFixed();
