// Never run: compiled only where `lib` has `Symbol.dispose`.
import { defer } from "@bide/async";

using gate = defer(console, "log").until(0).is(1);
gate.flush();
