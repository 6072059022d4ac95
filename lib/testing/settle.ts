// Knows from the lcores' own counters, and not from the time, that a graph has nothing left to do.
import type { Graph } from '../graph/graph';
import type { GraphStats, TrafficStats } from '../graph/stats';
import * as check from '../support/check';
import { DpdkError } from '../support/errors';
import { now, pause } from './clock';

/** What reaches a graph's ends is kept, so an endless source must be found before memory runs out. */
const MOST_PACKETS = 2 ** 22;

export interface Settling {
  timeout: number;
  /** How many packets each generator will make. */
  generated: ReadonlyMap<string, number>;
  /** Called while waiting. */
  meanwhile(): void;
}

function total({ nodes }: TrafficStats, key: 'calls' | 'packets'): number {
  return Object.values(nodes).reduce((sum, node) => sum + node[key], 0);
}

/** An lcore publishes its counters between walks, and a source counts its empty polls. */
function allWalked(before: GraphStats, after: GraphStats): boolean {
  return after.lcores.every(
    (lcore, index) => total(lcore, 'calls') > total(before.lcores[index] ?? lcore, 'calls'),
  );
}

function timeoutError(timeout: number, busy: string[]): DpdkError {
  const [cause, remedy] =
    busy.length > 0
      ? [`node ${check.show(busy[0])} still has packets`, 'give each source an end']
      : ['an lcore has stopped walking', 'look for a script that blocks'];
  const reason = `the graph did not come to rest within ${timeout} ms: ${cause}`;
  return new DpdkError('ETIMEDOUT', 'run', reason, `${remedy}, or raise timeout`);
}

function requireEnd(first: GraphStats, next: GraphStats, generated: number): void {
  for (const [name, { packets }] of Object.entries(next.nodes)) {
    if (packets - (first.nodes[name]?.packets ?? 0) - generated <= MOST_PACKETS) continue;
    const reason = `the graph did not come to rest within ${MOST_PACKETS} packets: node ${check.show(name)} still has packets`;
    throw new DpdkError('ETIMEDOUT', 'run', reason, 'give each source an end');
  }
}

/** Resolves once walks that began after this call have found no packet, or the graph has stopped. */
export async function settle(graph: Graph, settling: Settling): Promise<void> {
  const { timeout, generated } = settling;
  const deadline = now() + timeout;
  const first = graph.stats();
  const allGenerated = [...generated.values()].reduce((sum, count) => sum + count, 0);
  let last = first;
  // The first reading may be stale, so a whole walk lies only between the next two. Several lcores
  // need one more, as a packet may pass from one that has yet to publish to one that has.
  const needed = last.lcores.length > 1 ? 2 : 1;
  let [quiet, fresh, busy] = [0, false, [] as string[]];
  while (graph.running && quiet < needed) {
    // Late timers are no fault of the graph's, so it always gets one more look.
    const late = now() > deadline;
    await pause();
    settling.meanwhile();
    const next = graph.stats();
    requireEnd(first, next, allGenerated);
    if (!allWalked(last, next)) {
      if (late) throw timeoutError(timeout, busy);
      continue;
    }
    busy = Object.entries(next.nodes)
      .filter(
        ([name, { packets }]) =>
          packets !== last.nodes[name]?.packets || packets < (generated.get(name) ?? 0),
      )
      .map(([name]) => name);
    if (late && fresh && busy.length > 0) throw timeoutError(timeout, busy);
    quiet = fresh && busy.length === 0 ? quiet + 1 : 0;
    [last, fresh] = [next, true];
  }
}
