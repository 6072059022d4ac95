// Ends idle flows, from the main thread. Lcores neither read a clock nor wait for it.
import { DeferQueue, Rcu } from 'node-dpdk';
import { FLOW_NUMBERS, type Flows } from './flows';

const SWEEP_MS = 250;

/** One more than fit in that time, as the first may come at once. */
export const sweepsIn = (seconds: number): number => Math.ceil((seconds * 1000) / SWEEP_MS) + 1;

export function startExpiry(flows: Flows): AsyncDisposable & { readonly released: number } {
  let released = 0;
  // An lcore that has just found a flow must not see its record become another's. Every lcore is
  // a reader of the Rcu, so `free` runs only when each has finished the walk that it was in.
  const unlinked = new DeferQueue<number>(new Rcu({ name: 'flows' }), {
    size: flows.table.maxFlows,
    free(flow) {
      flows.release(flow);
      released++;
    },
  });

  const timer = setInterval(() => {
    unlinked.reclaim();
    for (let flow = 0; flow < FLOW_NUMBERS; flow++) {
      if (!flows.age(flow)) continue;
      flows.unlink(flow);
      unlinked.enqueue(flow);
    }
  }, SWEEP_MS);

  return {
    get released() {
      return released;
    },
    [Symbol.asyncDispose]() {
      clearInterval(timer);
      return unlinked.close();
    },
  };
}
