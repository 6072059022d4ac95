import { setFlagsFromString } from 'node:v8';

const FLAG = '--max-inlined-bytecode-size-cumulative';
const BUDGET = 4000;

let raised = false;

/**
 * V8 stops inlining into a function after some 900 bytes of bytecode, which a handler reaches with
 * half a dozen fields. Past that each access is a call, and each large number an allocation.
 * The setting is process-wide, so one that the user gave stays.
 */
export function raiseInliningBudget(): void {
  const given = process.execArgv.some((word) => word.replaceAll('_', '-').startsWith(FLAG));
  if (!raised && !given) setFlagsFromString(`${FLAG}=${BUDGET}`);
  raised = true;
}
