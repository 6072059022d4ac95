// In a network namespace of its own: the graph of examples/linux-router.ts on looping ports.
// Usage: linux-forward gateway|connected|multipath SECONDS EAL-ARGUMENT...
import { setTimeout as sleep } from 'node:timers/promises';
import { Eal, Graph, InterfaceProxy, Mempool, RouteMirror, nodes } from 'node-dpdk';
import { ip } from '../harness/ip';

export type RouteKind = keyof typeof ROUTES;

const ROUTES = {
  gateway: (n: number) => `via 198.18.${n}.1 dev dpdk${n} onlink`,
  connected: (n: number) => `dev dpdk${n}`,
  multipath: (n: number) =>
    [1, 2].map((host) => `nexthop via 198.18.${n}.${host} dev dpdk${n} onlink`).join(' '),
};
const HOSTS = 64;

async function main(): Promise<void> {
  const [kind, seconds, ...argv] = process.argv.slice(2);
  await using eal = await Eal.init(argv);
  const { ports } = eal;
  const queues = { rxQueues: 1, txQueues: 1 };
  const pool = new Mempool({ capacity: ports.length * eal.port(0).poolNeeds(queues).size });
  const proxy = new InterfaceProxy();
  const mirror = new RouteMirror(proxy);
  ip('link set lo up');
  for (const port of ports) {
    const n = port.id;
    await port.start({ ...queues, pool });
    await proxy.create(port);
    ip(
      `link set dpdk${n} addrgenmode none address 02:00:00:00:00:02`,
      `link set dpdk${n} up`,
      `route add 198.18.${n}.0/24 ${ROUTES[kind as RouteKind](n)}`,
      ...Array.from(
        { length: HOSTS },
        (_, i) => `neighbour add 198.18.${n}.${i + 1} lladdr 02:00:00:00:01:0${n} dev dpdk${n}`,
      ),
    );
  }
  await mirror.sync();

  const graph = new Graph({
    rx: nodes.rx({ ports, next: 'route' }),
    fromLinux: nodes.fromLinux(proxy, { next: 'tx' }),
    route: nodes.linuxRoute(mirror, { next: { forward: 'tx', linux: 'toLinux' } }),
    toLinux: nodes.toLinux(proxy),
    tx: nodes.tx(),
  });
  await graph.start({ idle: 'poll' });
  await sleep(Number(seconds) * 1000);
  await graph.stop();
  if (graph.stats().nodes.toLinux.packets > 0) throw new Error('packets went to Linux');
  console.log(JSON.stringify(graph.stats()));
}

void main();
