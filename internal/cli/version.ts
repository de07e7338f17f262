/** A test keeps this equal to the versions in the two manifests. */
export const VERSION = "0.1.0";
