// Runs one of the graphs below, and prints a Measurement. With `turns` it prints one for each line of input.
// Usage: script-graph GRAPH rate|turns|walks|collections SECONDS EAL-ARGUMENT...
import { createRequire } from 'node:module';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  Eal,
  Graph,
  Loop,
  RouteTable,
  nodes,
  type NodeDefinition,
  type WalkTimes,
} from 'node-dpdk';
import { forwardingRate } from '../harness/traffic';
import { FILTER_RULES } from '../inputs/filter-rules';

// By its path, as the package does not export it.
const { unsafeRegistered } = createRequire(require.resolve('node-dpdk'))(
  './graph/nodes/registered',
) as {
  unsafeRegistered: (name: string, next: string[]) => NodeDefinition;
};

export interface Measurement {
  mpps: number;
  /** Per packet, by node. */
  cycles: Record<string, number>;
  walkMicros?: WalkTimes;
  collections?: number;
}

/** Long enough for V8 to have optimised the handlers. */
const WARM_UP_MS = 500;
/** Lets the counters catch up after a pause. */
const SETTLE_MS = 5;
const PACKETS_WITHOUT_COLLECTION = 100e6;

type Nodes = Record<string, NodeDefinition<string>>;
const path = (name: string): string => join(__dirname, '../nodes', `${name}.js`);
const swap = (next: string): NodeDefinition => nodes.script(path('mac-swap'), { next });

function router(eal: Eal, prefixOf = (id: number) => `198.18.${id}.0/24`): NodeDefinition<string> {
  const routes = new RouteTable();
  for (const port of eal.ports) routes.add(prefixOf(port.id), { port, mac: '02:00:00:00:00:01' });
  return nodes.route(routes, { next: 'tx' });
}

function routed(eal: Eal, filter: NodeDefinition<string>): Nodes {
  return { first: filter, route: router(eal), blocked: nodes.drop() };
}

/** What lies between rx and tx, starting at the node 'first'. */
const GRAPHS = {
  ipv4: (eal: Eal): Nodes => ({ first: router(eal) }),
  ipv6: (eal: Eal): Nodes => ({ first: router(eal, (id) => `2001:db8:${id}::/48`) }),
  swap: (): Nodes => ({ first: swap('tx') }),
  threeAlike: (): Nodes => ({ first: swap('second'), second: swap('third'), third: swap('tx') }),
  threeDifferent: (): Nodes => ({
    first: swap('second'),
    second: nodes.script(path('lower-ttl'), { next: 'third' }),
    third: nodes.script(path('port-filter'), { next: { pass: 'tx', block: 'blocked' } }),
    blocked: nodes.drop(),
  }),
  scriptFilter: (eal: Eal): Nodes =>
    routed(
      eal,
      nodes.script(path('tuple-filter'), {
        next: { pass: 'route', block: 'blocked' },
        options: FILTER_RULES,
      }),
    ),
  nativeFilter: (eal: Eal): Nodes =>
    routed(eal, unsafeRegistered('tuple_filter', ['route', 'blocked'])),
};

export type GraphName = keyof typeof GRAPHS | 'loop';
export type Task = 'rate' | 'turns' | 'walks' | 'collections';

async function countCollections(graph: Graph): Promise<number> {
  const ask = async (counting: boolean): Promise<number> => {
    graph.post('first', counting);
    return ((await once(graph, 'message')) as [{ data: number }])[0].data;
  };
  await ask(true);
  const last = graph.stats().forwarded + PACKETS_WITHOUT_COLLECTION;
  while (graph.stats().forwarded < last) await sleep(50);
  return ask(false);
}

async function report(runner: Graph | Loop, task: Task, seconds: number): Promise<void> {
  const before = runner.stats();
  const collections = task === 'collections' ? await countCollections(runner as Graph) : undefined;
  if (task !== 'collections') await sleep(seconds * 1000);
  const after = runner.stats();
  forwardingRate(after);

  const packets = after.forwarded - before.forwarded;
  const cyclesOf = (stats: typeof after, node: string): number =>
    (stats.nodes as Record<string, { cycles: number }>)[node]?.cycles ?? 0;
  const cycles = Object.keys(after.nodes).map(
    (node) => [node, (cyclesOf(after, node) - cyclesOf(before, node)) / packets] as const,
  );
  const measurement: Measurement = {
    mpps: packets / (after.seconds - before.seconds) / 1e6,
    cycles: Object.fromEntries(cycles),
    walkMicros: after.lcores[0]?.walkMicros,
    collections,
  };
  console.log(JSON.stringify(measurement));
}

async function main(): Promise<void> {
  const [name, task, seconds, ...argv] = process.argv.slice(2) as [GraphName, Task, string];
  await using eal = await Eal.init(argv);
  const { ports } = eal;
  for (const port of ports) await port.start({ rxQueues: 1 });
  const runner =
    name === 'loop'
      ? new Loop(path('mac-swap-loop'), { ports, tx: ports })
      : new Graph<string>({
          rx: nodes.rx({ ports, next: 'first' }),
          ...GRAPHS[name](eal),
          tx: nodes.tx(),
        });
  await runner.start({ idle: 'poll', timeWalks: task === 'walks' });
  await sleep(WARM_UP_MS);

  if (task !== 'turns') return await report(runner, task, Number(seconds));
  console.log('{}');
  for await (const line of createInterface({ input: process.stdin })) {
    await sleep(SETTLE_MS);
    await report(runner, task, Number(line));
  }
}

void main();
