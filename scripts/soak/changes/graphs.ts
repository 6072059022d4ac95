// Two graphs share the traffic. One is replaced again and again. The other is only ever updated, as
// the end of its thread would hide whatever updates leave behind there.
import { once } from 'node:events';
import { Graph, nodes } from 'node-dpdk';
import type { GraphStats, NodeDefinition, RouteTable, RxQueue } from 'node-dpdk';
import type { Dice } from '../dice';
import type { Heap } from '../heap';
import { PORTS, range } from '../plan';
import { QUEUES, type Rig } from '../rig';
import type { Changer } from './changer';
import type { TableChanger } from './tables';

type Nodes = Record<string, NodeDefinition<string>>;

export interface Parts {
  rig: Rig;
  routes: RouteTable;
  tables: TableChanger;
  /** Where lcores may run. */
  cpus: number[];
  onFault(error: Error): void;
}

const script = (name: string): string => require.resolve(`../nodes/${name}`);
const FIRST_NODES = ['filter', 'split', 'spread'];
const BURSTS = [8, 32, 256];
const FILTER_EDGES = { pass: 'lookups', block: 'filtered' };
/** A busy machine is no fault of a script's. */
const STALL_TIMEOUT = 30_000;

const filterByPort = (ports: number[], next: Record<string, string> = FILTER_EDGES): Nodes => ({
  filter: nodes.script(script('by-port'), { next, options: { ports } }),
});

/** Packets go from `rx`, perhaps by a detour, through `filter`, two lookups and `gauge` to `tx`. */
export abstract class GraphChanger {
  /** What all of its graphs that have stopped counted. */
  readonly totals = { received: 0, forwarded: 0, dropped: new Map<string, number>() };
  protected graph: Graph | undefined;
  #lcores = 1;

  constructor(
    private readonly parts: Parts,
    protected readonly dice: Dice,
    private readonly queues: RxQueue[],
  ) {}

  /** Of the graph that runs. */
  stats(): GraphStats | undefined {
    return this.graph?.stats();
  }

  async stop(): Promise<void> {
    if (!this.graph) return;
    await this.graph.close();
    const { totals } = this;
    const { received, forwarded, dropped } = this.graph.stats();
    this.graph = undefined;
    totals.received += received;
    totals.forwarded += forwarded;
    for (const [reason, count] of Object.entries(dropped)) {
      totals.dropped.set(reason, (totals.dropped.get(reason) ?? 0) + count);
    }
  }

  protected async start(lcores: number): Promise<void> {
    this.#lcores = lcores;
    const graph = new Graph({
      ...this.#front(),
      ...this.#filter(),
      ...this.#lookups(),
      gauge: nodes.script(script('gauge'), { next: 'tx' }),
      tx: nodes.tx(),
      filtered: nodes.drop(),
      denied: nodes.drop(),
    });
    graph.on('fault', ({ error }) => this.parts.onFault(error));
    const cpus = range(lcores).map(() => this.parts.cpus);
    await graph.start({ cpus, stallTimeout: STALL_TIMEOUT });
    this.graph = graph;
  }

  protected async update(graph: Graph): Promise<string> {
    if (this.dice.oneIn(10)) return this.#refuseUpdate(graph);
    const sections = [this.#front(), this.#filter(), this.#lookups()];
    const chosen = [this.dice.pick(sections), ...this.dice.some(sections)];
    await graph.update(Object.assign({}, ...chosen) as Nodes);
    return 'graph updated';
  }

  protected plainest(): Nodes {
    return { ...this.#front('filter', 32), ...filterByPort([]), ...this.#lookups(true) };
  }

  /** The lcores refuse it, once the new graph has been built. */
  async #refuseUpdate(graph: Graph): Promise<string> {
    try {
      await graph.update(filterByPort([], { pass: 'lookups', misspelt: 'filtered' }));
    } catch (error) {
      if ((error as Error).message.includes('misspelt')) return 'graph update refused';
      throw error;
    }
    throw new Error('an update with an edge that its script lacks was accepted');
  }

  #front(next = this.dice.pick(FIRST_NODES), burst = this.dice.pick(BURSTS)): Nodes {
    const { dice } = this;
    const queues = this.queues.map((queue) => ({ ...queue, lcore: dice.below(this.#lcores) }));
    const rx = nodes.rx({ queues, burst, next });
    if (next === 'filter') return { rx };
    if (next === 'spread') return { rx, spread: nodes.rss({ next: 'filter' }) };
    return {
      rx,
      split: nodes.switch({ next: { ipv4: 'filter', ipv6: 'detour' } }),
      detour: nodes.switch({ next: { udp: 'filter' } }),
    };
  }

  #filter(): Nodes {
    if (this.dice.oneIn(2)) return filterByPort(this.dice.some(PORTS.scripted));
    const options = { flows: this.parts.tables.blockedFlows };
    return { filter: nodes.script(script('by-flow'), { next: FILTER_EDGES, options }) };
  }

  #lookups(routeFirst = this.dice.oneIn(2)): Nodes {
    const { routes, tables } = this.parts;
    const route = (next: string): NodeDefinition<string> => nodes.route(routes, { next });
    const classify = (next: string): NodeDefinition<string> =>
      nodes.classify(tables.classifier, { next: { deny: 'denied', default: next } });
    const [first, second] = routeFirst ? [route, classify] : [classify, route];
    return { lookups: first('second'), second: second('gauge') };
  }
}

export class LastingGraph extends GraphChanger implements Changer {
  readonly name = 'the lasting graph';
  readonly pause = 100;

  constructor(parts: Parts, dice: Dice) {
    super(parts, dice, [{ port: parts.rig.input.near, queue: 0 }]);
  }

  change(): Promise<string> {
    return this.update(this.graph as Graph);
  }

  async rest(): Promise<void> {
    if (!this.graph) await this.start(1);
    await this.graph?.update(this.plainest());
  }

  async measureHeap(): Promise<Heap> {
    const graph = this.graph as Graph;
    graph.post('gauge', null);
    const [{ data }] = (await once(graph, 'message')) as [{ data: Heap }];
    return data;
  }
}

export class PassingGraphs extends GraphChanger implements Changer {
  readonly name = 'the passing graph';
  readonly pause = 100;

  constructor(parts: Parts, dice: Dice) {
    const { input, loop } = parts.rig;
    super(parts, dice, [
      ...range(QUEUES - 1, 1).map((queue) => ({ port: input.near, queue })),
      ...range(QUEUES).map((queue) => ({ port: loop, queue })),
    ]);
  }

  async change(): Promise<string> {
    if (this.graph && !this.dice.oneIn(15)) return this.update(this.graph);
    await this.stop();
    await this.start(this.dice.oneIn(4) ? 2 : 1);
    return 'graph replaced';
  }

  rest(): Promise<void> {
    return this.stop();
  }
}
