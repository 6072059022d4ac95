// One run of a graph, from start to stop: its native copies, its threads and its pools.
import { socketOf } from '../eal/cpus';
import { closeAbandonedPools } from '../mbuf/implicit-pools';
import type { Mempool } from '../mbuf/mempool';
import { nativeApi } from '../support/addon';
import { Handle } from '../support/handle';
import type { Traffic } from './definition';
import { LcoreThread } from './lcore-thread';
import { totalStats, type GraphStats, type NodeCounters } from './stats';
import type { NamedNode } from './topology';

interface NativeNode {
  name: string;
  kind: string;
  edges: number[];
  settings: object;
}

const native = nativeApi<{
  graphCreate(graph: {
    nodes: NativeNode[];
    lcores: { cpus: number[]; socket: number }[];
    busyPoll: boolean;
  }): Promise<number>;
  graphRequestStop(graph: number): void;
  graphStats(graph: number): NodeCounters[][];
}>();

export interface RunPlan {
  /** The CPUs of each lcore. */
  lcores: number[][];
  busyPoll: boolean;
}

function mergeTraffic(one: Traffic, other: Traffic): Traffic {
  return one.map((ports, lcore) => {
    const more = other[lcore];
    return ports && more ? new Set([...ports, ...more]) : (ports ?? more);
  });
}

/** Follows the traffic through the nodes, so that each lcore claims only the queues it can use. */
function prepareNodes(
  nodes: readonly NamedNode[],
  lcoreCount: number,
  pools: Mempool[],
): NativeNode[] {
  const none: Traffic = Array.from({ length: lcoreCount }, () => undefined);
  const arrivals = new Map<string, Traffic>();
  let turn = 0;
  return nodes.map((node) => {
    const arriving = arrivals.get(node.name) ?? none;
    const { settings = {}, leaving = arriving } =
      node.prepare?.({
        lcoreCount,
        arriving,
        nextLcore: () => turn++ % lcoreCount,
        own(pool) {
          pools.push(pool);
          return pool;
        },
      }) ?? {};
    const edges = node.edges.map(([, target]) => {
      arrivals.set(target, mergeTraffic(arrivals.get(target) ?? none, leaving));
      return nodes.findIndex(({ name }) => name === target);
    });
    return { name: node.name, kind: node.kind, edges, settings };
  });
}

export class Run {
  readonly #nodes: readonly NamedNode[];
  readonly #plan: RunPlan;
  readonly #pools: Mempool[] = [];
  readonly #threads: LcoreThread[] = [];
  #graph: Handle | undefined;
  #finalCounters: NodeCounters[][] | undefined;
  #startedAt = 0;
  #stoppedAt: number | undefined;

  constructor(nodes: readonly NamedNode[], plan: RunPlan) {
    this.#nodes = nodes;
    this.#plan = plan;
  }

  /** No lcore walks until all are ready. On failure everything is given back. */
  async start(onLcoreFailure: (error: Error) => void): Promise<void> {
    const { lcores, busyPoll } = this.#plan;
    try {
      const graph = await native().graphCreate({
        nodes: prepareNodes(this.#nodes, lcores.length, this.#pools),
        lcores: lcores.map((cpus) => ({ cpus, socket: socketOf(cpus[0] ?? 0) })),
        busyPoll,
      });
      this.#graph = new Handle(graph, 'the graph');
      for (const index of lcores.keys()) this.#threads.push(new LcoreThread({ graph, index }));
      await Promise.all(this.#threads.map((thread) => thread.attached));
    } catch (error) {
      await this.stop();
      throw error;
    }
    this.#startedAt = performance.now();
    for (const thread of this.#threads) {
      thread.go();
      void thread.ended.then((error) => {
        if (this.#stoppedAt === undefined)
          onLcoreFailure(error ?? new Error('its thread was ended'));
      });
    }
  }

  async stop(): Promise<void> {
    const graph = this.#graph;
    if (graph) {
      native().graphRequestStop(graph.use('stop'));
      this.#stoppedAt = performance.now();
      // A thread that is still waiting to walk sees the request at once, and ends.
      for (const thread of this.#threads) {
        thread.attached.then(
          () => thread.go(),
          () => undefined,
        );
      }
      await Promise.all(this.#threads.map((thread) => thread.ended));
      this.#finalCounters = native().graphStats(graph.use('stop'));
      await graph.closeInBackground();
    }
    closeAbandonedPools(...this.#pools);
  }

  stats(): GraphStats {
    const graph = this.#graph;
    const counters = this.#finalCounters ?? (graph ? native().graphStats(graph.use('stats')) : []);
    return {
      seconds: graph ? ((this.#stoppedAt ?? performance.now()) - this.#startedAt) / 1000 : 0,
      ...totalStats(this.#nodes, counters),
      lcores: this.#plan.lcores.map((cpus, index) => ({
        cpus: [...cpus],
        ...totalStats(this.#nodes, counters.slice(index, index + 1)),
      })),
    };
  }
}
