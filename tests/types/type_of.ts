type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends
  <T>() => T extends B ? 1 : 2 ? true : false;

/** `typeOf(value).is<T>()` compiles only if the type is exactly `T`. */
export declare function typeOf<Actual>(value: Actual): {
  is<Expected>(
    ...mismatch: Same<Actual, Expected> extends true ? [] : [Actual]
  ): void;
};
