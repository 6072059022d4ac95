// The graph and pool of examples/l3fwd-graph.ts.
import { Graph, Mempool, RouteTable, nodes, type Eal } from 'node-dpdk';

export async function startRouter(eal: Eal, burst?: number): Promise<Graph> {
  const { ports } = eal;
  const queues = { rxQueues: 1, txQueues: 1 };
  const pool = new Mempool({ capacity: ports.length * eal.port(0).poolNeeds(queues).size });
  const routes = new RouteTable();
  for (const port of ports) {
    await port.start({ ...queues, pool });
    routes.add(`198.18.${port.id}.0/24`, { port, mac: `02:00:00:00:00:0${port.id}` });
  }

  const graph = new Graph({
    rx: nodes.rx({ ports, burst, next: 'route' }),
    route: nodes.route(routes, { next: 'tx' }),
    tx: nodes.tx(),
  });
  await graph.start({ idle: 'poll' });
  return graph;
}
