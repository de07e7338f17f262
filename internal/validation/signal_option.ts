import { checkSignal } from "./check.ts";
import type { OptionTable } from "./option_table.ts";
import { checkOptions } from "./options.ts";

const SIGNAL_OPTIONS: OptionTable<"signal"> = {
  accepted: { signal: true },
};

/** Validates the options of a method whose only option is `signal`. */
export function parseSignalOption(
  action: string,
  options: { signal?: AbortSignal | undefined } = {},
): AbortSignal | undefined {
  checkOptions(action, options, SIGNAL_OPTIONS, "refuse");
  checkSignal(action, options.signal);
  return options.signal;
}
