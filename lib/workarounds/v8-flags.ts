// V8's flags change between its releases. They hold for the whole process, so one that the user
// gave stays.
import { setFlagsFromString } from 'node:v8';
import { applies } from './table';

const settled = new Set<string>();

function setOnce(name: string, flag: string): void {
  const given = process.execArgv.some((word) => word.replaceAll('_', '-').includes(name));
  if (!settled.has(name) && !given && applies('v8-flags')) setFlagsFromString(flag);
  settled.add(name);
}

/**
 * V8 stops inlining into a function after some 900 bytes of bytecode, which a handler reaches with
 * half a dozen fields. Past that each access is a call, and each large number an allocation.
 */
export function raiseInliningBudget(): void {
  const name = 'max-inlined-bytecode-size-cumulative';
  setOnce(name, `--${name}=4000`);
}

/** V8 compacts a new thread's heap after eight seconds, which holds up an lcore for some 10 ms. */
export function skipStartupCompaction(): void {
  // From Node.js 24 on, a full collection as the thread loads would also set it off.
  const wholly = parseInt(process.versions.node) >= 24;
  const name = wholly ? 'memory-reducer' : 'memory-reducer-for-small-heaps';
  setOnce(name, `--no-${name}`);
}
