/** A test checks that this equals the version in deno.json and package.json. */
export const VERSION = "0.1.0";
