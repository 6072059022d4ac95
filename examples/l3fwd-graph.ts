// DPDK's l3fwd-graph sample in TypeScript: the same command line, with IPv6 and route files added.
import { Eal, Graph, RouteTable, nodes, type Port } from 'node-dpdk';
import { parseArguments, USAGE, type Arguments } from './l3fwd/arguments';
import { planLayout } from './l3fwd/layout';
import { reportLosses, startPorts } from './l3fwd/ports';
import { readRouteFile } from './l3fwd/route-file';
import { interruption, runMain, watch } from './support/report';

async function loadRoutes(ports: Port[], args: Arguments): Promise<RouteTable> {
  const macOf = ({ id }: Port): string =>
    args.ethDest.get(id) ?? `02:00:00:00:00:${id.toString(16).padStart(2, '0')}`;
  const hops = new Map(ports.map((port) => [port.id, { port, mac: macOf(port) }]));
  const defaults = [...hops]
    .filter(([id]) => id < 8)
    .map(([id, hop]) => ({ prefix: `198.18.${id}.0/24`, ...hop }));

  const routes = new RouteTable();
  const files = args.routeFiles.map((path) => {
    const read = readRouteFile(path, hops);
    if (read.length === 0) console.error(`warning: ${JSON.stringify(path)} has no routes`);
    return read;
  });
  await routes.load(files.length > 0 ? files.flat() : defaults);
  return routes;
}

runMain('l3fwd-graph', async () => {
  const signal = interruption();
  const args = parseArguments(process.argv.slice(2));
  if (args.help) return console.log(USAGE);

  // As in C, every NIC bound for DPDK is used unless the EAL arguments say otherwise.
  await using eal = await Eal.init(args.eal, { pci: 'all' });
  if (args.eal.some((word) => word.startsWith('--log-l'))) {
    eal.on('log', ({ message }) => console.error(message));
  }
  const layout = planLayout(eal, args);
  const routes = await loadRoutes(layout.ports, args);
  await startPorts(layout, args);

  const graph = new Graph({
    rx: nodes.rx({ queues: layout.queues, next: 'route' }),
    route: nodes.route(routes, { next: 'tx' }),
    tx: nodes.tx(),
  });
  await graph.start({ cpus: layout.lcores.map((lcore) => lcore.cpus), idle: 'poll' });

  for (const port of layout.ports) console.error(`port ${port.id}: ${port.name}, ${port.mac}`);
  const ids = layout.lcores.map((lcore) => lcore.id).join(', ');
  console.error(`forwarding by ${routes.size} routes on lcore ${ids}`);
  await watch(graph, { seconds: args.duration, json: args.json, signal });
  layout.ports.forEach(reportLosses);
});
