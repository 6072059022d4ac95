// The graph and pool of examples/l3fwd-graph.ts with another Rx burst size.
// Usage: burst-router BURST SECONDS EAL-ARGUMENT...
import { setTimeout as sleep } from 'node:timers/promises';
import { Eal, Graph, Mempool, RouteTable, nodes } from 'node-dpdk';

async function main(): Promise<void> {
  const [burst, seconds, ...argv] = process.argv.slice(2);
  await using eal = await Eal.init(argv);
  const { ports } = eal;
  const queues = { rxQueues: 1, txQueues: 1 };
  const pool = new Mempool({ size: ports.length * eal.port(0).poolNeeds(queues).size });
  const routes = new RouteTable();
  for (const port of ports) {
    await port.start({ ...queues, pool });
    routes.add(`198.18.${port.id}.0/24`, { port, mac: `02:00:00:00:00:0${port.id}` });
  }

  const graph = new Graph({
    rx: nodes.rx({ ports, burst: Number(burst), next: 'route' }),
    route: nodes.route(routes, { next: 'tx' }),
    tx: nodes.tx(),
  });
  await graph.start({ idle: 'poll' });
  await sleep(Number(seconds) * 1000);
  await graph.stop();
  console.log(JSON.stringify(graph.stats()));
}

void main();
