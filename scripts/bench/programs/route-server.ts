// Takes measurements of one route set on request: a line of JSON in, a line of JSON out. It is a
// process of its own because DPDK's vector width is fixed when the EAL starts.
// Usage: route-server FAMILY ROUTES [EAL-ARGUMENT]...
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Eal, Graph, RouteTable, nodes, type NextHop, type Route } from 'node-dpdk';
import { forwardingRate } from '../harness/traffic';
import { hopOf, makeRouteSet, NEXT_HOPS, type Family, type Order } from '../inputs/route-set';

/** The first line of output. */
export interface TableInfo {
  memory: number;
  vectorised: boolean;
  cyclesPerSecond: number;
}

export interface Forwarding {
  mpps: number;
  /** Per packet, in the route node alone. */
  cycles: number;
}

/** `load` and `add` are answered with `{ seconds }`, and `forward` with a `Forwarding`. */
export type Request = { task: 'load' | 'add'; order: Order } | { task: 'forward'; seconds: number };

async function timeFilling(task: 'load' | 'add', routes: Route[]): Promise<{ seconds: number }> {
  const start = performance.now();
  using table = new RouteTable();
  if (task === 'load') await table.load(routes);
  else for (const { prefix, port, mac } of routes) table.add(prefix, { port, mac });
  const seconds = (performance.now() - start) / 1000;
  if (table.size !== routes.length) throw new Error(`${table.size} of ${routes.length} routes`);
  return { seconds };
}

async function timeForwarding(
  graph: Graph<'traffic' | 'route' | 'tx'>,
  seconds: number,
): Promise<Forwarding> {
  await graph.start({ idle: 'poll' });
  await sleep(seconds * 1000);
  await graph.stop();
  const stats = graph.stats();
  return { mpps: forwardingRate(stats), cycles: stats.nodes.route.cycles / stats.received };
}

async function main(): Promise<void> {
  const family = Number(process.argv[2]) as Family;
  const { random, sorted, destinations } = makeRouteSet(family, Number(process.argv[3]));
  await using eal = await Eal.init(process.argv.slice(4), {
    vdevs: ['net_null0', 'net_null1'],
    hugepages: false,
  });
  await Promise.all(eal.ports.map((port) => port.start()));

  const hops = Array.from({ length: NEXT_HOPS }, (_, hop) => ({
    port: eal.port(hop % 2),
    mac: `02:00:00:00:01:${hop.toString(16).padStart(2, '0')}`,
  }));
  const toRoute = (prefix: string): Route => ({ prefix, ...(hops[hopOf(prefix)] as NextHop) });
  const routes = { random: random.map(toRoute), sorted: sorted.map(toRoute) };
  const table = new RouteTable();
  await table.load(routes.sorted);
  const src = family === 4 ? '192.0.2.1' : '2001:db8::1';
  const graph = new Graph({
    traffic: nodes.generator({ packets: destinations.map((dst) => ({ src, dst })), next: 'route' }),
    route: nodes.route(table, { next: 'tx' }),
    tx: nodes.tx(),
  });

  const info: TableInfo = { ...table.stats(), cyclesPerSecond: eal.info.cyclesPerSecond };
  console.log(JSON.stringify(info));
  for await (const line of createInterface({ input: process.stdin })) {
    const request = JSON.parse(line) as Request;
    const result = await (request.task === 'forward'
      ? timeForwarding(graph, request.seconds)
      : timeFilling(request.task, routes[request.order]));
    console.log(JSON.stringify(result));
  }
}

void main();
