// One version of a running graph. An update makes the next, and carries over what has not changed.

import { blameNode } from '../eal/blame-node';
import { Handle } from '../eal/handle';
import { closeAbandonedPools } from '../mbuf/implicit-pools';
import { growingPool, type Mempool } from '../mbuf/mempool';
import { native } from '../support/addon';
import type { Id, NodeDescription, RunDescription } from '../support/boundary';
import * as check from '../support/check';
import type { StartContext, Traffic } from './definition';
import type { ScriptRequest } from './lcore/protocol';
import { lcoreStats, type TrafficStats } from './stats';
import type { NamedNode } from './topology';

let lastScriptId = 0;

function mergeTraffic(one: Traffic, other: Traffic): Traffic {
  return one.map((ports, lcore) => {
    const more = other[lcore];
    return ports && more ? new Set([...ports, ...more]) : (ports ?? more);
  });
}

export class Generation {
  /** By node. */
  readonly scripts: (ScriptRequest | undefined)[] = [];
  /** By lcore, then by node. */
  counterNames: (string[] | undefined)[][] = [];
  /** Whether a queue may have passed from one lcore to another. */
  movesQueues = false;

  readonly #pools = new Map<unknown, Mempool>();
  readonly #lcoreOfQueue = new Map<string, number>();
  #handle: Handle<'Graph'> | undefined;

  constructor(
    readonly nodes: readonly NamedNode[],
    private readonly plan: RunDescription,
  ) {}

  get handle(): Id<'Graph'> {
    return (this.#handle as Handle<'Graph'>).use('graph');
  }

  /** `renewed` names the nodes whose script files are to be read again. */
  async create(former: Generation | undefined, renewed: ReadonlySet<string>): Promise<void> {
    try {
      const nodes = this.#prepare(former, renewed);
      const sockets = this.plan.lcores.map(({ socket }) => socket);
      const opened = await native()
        .graphCreate(nodes, this.plan, former?.handle)
        .catch((error: unknown) => blameNode(error, sockets));
      this.#handle = new Handle(opened);
    } catch (error) {
      this.#abandonPools(former);
      throw error;
    }
  }

  /** By lcore. */
  stats(): TrafficStats[] {
    return Array.from(native().graphStats(this.handle), (counters, lcore) =>
      lcoreStats(this.nodes, counters, this.counterNames[lcore] ?? []),
    );
  }

  /** Once no lcore has it. What `survivor` shares with it stays. */
  async close(survivor?: Generation): Promise<void> {
    await this.#handle?.closeInBackground();
    this.#abandonPools(survivor);
  }

  #abandonPools(survivor: Generation | undefined): void {
    const kept = new Set(survivor && survivor.#pools.values());
    closeAbandonedPools(...[...this.#pools.values()].filter((pool) => !kept.has(pool)));
  }

  /** Follows the traffic through the nodes, so that each lcore claims only queues that it can use. */
  #prepare(former: Generation | undefined, renewed: ReadonlySet<string>): NodeDescription[] {
    const lcoreCount = this.plan.lcores.length;
    const none: Traffic = Array.from({ length: lcoreCount }, () => undefined);
    const arrivals = new Map<string, Traffic>();
    return this.nodes.map((node) => {
      const index =
        former?.nodes.findIndex(
          (old) => old.name === node.name && old.definition === node.definition,
        ) ?? -1;
      const arriving = arrivals.get(node.name) ?? none;
      const context: StartContext = {
        name: node.name,
        lcoreCount,
        arriving,
        place: (queue, lcore) => this.#place(queue, lcore, former),
        pool: (key, { working, forTxRings, ...options }) => {
          const socket = this.plan.lcores[0]?.socket;
          const pool =
            this.#pools.get(key) ??
            (former && former.#pools.get(key)) ??
            growingPool({ ...options, size: working + forTxRings, socket }, forTxRings);
          this.#pools.set(key, pool);
          return pool;
        },
      };
      const { settings, leaving = arriving, script, takesTurns } = node.prepare(context);
      if (takesTurns) this.movesQueues = true;

      const running = former?.scripts[index];
      const read = running && !renewed.has(node.name) ? undefined : script?.();
      const same = !read || read.version === running?.version;
      this.scripts.push(same ? running : { ...read, id: ++lastScriptId, node: node.name });

      const edges = node.edges.map(([, target]) => {
        arrivals.set(target, mergeTraffic(arrivals.get(target) ?? none, leaving));
        return this.nodes.findIndex(({ name }) => name === target);
      });
      return {
        name: node.name,
        kind: node.kind,
        edges,
        labels: node.edges.map(([label]) => label),
        settings,
        former: index < 0 ? undefined : index,
      };
    });
  }

  #place(name: string, wanted: number | undefined, former: Generation | undefined): number {
    const count = this.plan.lcores.length;
    const before = former && former.#lcoreOfQueue.get(name);
    const lcore = wanted ?? before ?? this.#lcoreOfQueue.size % count;
    check.integer(`the lcore of ${name}`, lcore, 0, count - 1, 'an index into cpus');
    if (before !== undefined && before !== lcore) this.movesQueues = true;
    this.#lcoreOfQueue.set(name, lcore);
    return lcore;
  }
}
