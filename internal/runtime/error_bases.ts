// What our error classes extend, to get their `name`. A statement that named the
// class itself would keep that class in every bundle. Each base is also a type,
// because `deno doc --lint` accepts `@internal` only on types.
import { errorClassNamed } from "./error_name.ts";

/** @internal */
export type TimeoutErrorBase = Error;
export const TimeoutErrorBase: ErrorConstructor =
  /* @__PURE__ */ errorClassNamed("TimeoutError");

/** @internal */
export type UntilErrorBase = Error;
export const UntilErrorBase: ErrorConstructor = /* @__PURE__ */ errorClassNamed(
  "UntilError",
);

/** @internal */
export type CircuitOpenErrorBase = Error;
export const CircuitOpenErrorBase: ErrorConstructor =
  /* @__PURE__ */ errorClassNamed("CircuitOpenError");

/** @internal */
export type ScriptErrorBase = Error;
export const ScriptErrorBase: ErrorConstructor =
  /* @__PURE__ */ errorClassNamed("ScriptError");
