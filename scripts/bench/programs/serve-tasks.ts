// A Node.js contender's end of harness/contender.ts.
import { createInterface } from 'node:readline';
import { checksumOf } from '../harness/checksum';
import type { Run } from '../harness/contender';
import { contenderCpus, pinThread } from '../harness/pinning';

export interface Task {
  /** Works for long enough to dwarf a reading of the clock. Returns how many items it did. */
  pass(): number | Promise<number>;
  /** Where a pass leaves its results. It is cleared before each run. */
  output: Float64Array | Uint32Array;
}

async function repeat(task: Task, seconds: number): Promise<Run> {
  task.output.fill(0);
  const start = performance.now();
  let [items, elapsed] = [0, 0];
  while (elapsed < seconds * 1000) {
    items += await task.pass();
    elapsed = performance.now() - start;
  }
  return { rate: items / elapsed / 1000, checksum: checksumOf(task.output) };
}

/** A request's first word picks the maker, which is given the rest, and called once for them. */
export async function serveTasks(makers: Record<string, (word: string) => Task>): Promise<void> {
  pinThread(contenderCpus()[0]);
  console.log('{}');
  const tasks: Record<string, Task | undefined> = {};
  for await (const line of createInterface({ input: process.stdin })) {
    const [seconds, name = '', word = ''] = line.split(' ');
    const task = (tasks[`${name} ${word}`] ??= makers[name]?.(word));
    if (!task) throw new Error(`there is no task ${name}`);
    console.log(JSON.stringify(await repeat(task, Number(seconds))));
  }
}
