import { setImmediate as nextTurn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

export type Heap = Pick<NodeJS.MemoryUsage, 'heapUsed' | 'external'>;

let collect: (() => void) | undefined;

/** What the calling thread's JavaScript holds once its garbage is gone. */
export async function measureHeap(): Promise<Heap> {
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc') as () => void;
  }
  // Finalizers run in a later turn, and release more.
  collect();
  await nextTurn();
  collect();
  const { heapUsed, external } = process.memoryUsage();
  return { heapUsed, external };
}
