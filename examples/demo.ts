// Routes generated IPv4 and IPv6 traffic between virtual ports. It needs no NIC, root or hugepages.
import { Eal, Graph, RouteTable, nodes } from 'node-dpdk';
import { interruption, runMain, watch } from './support/report';

runMain('demo', async () => {
  const signal = interruption();
  // net_ring hands back what it is sent; net_null discards it.
  await using eal = await Eal.init({ vdevs: ['net_ring0', 'net_null0', 'net_null1'] });
  const [wire, lan, wan] = [eal.port(0), eal.port(1), eal.port(2)];
  await Promise.all(eal.ports.map((port) => port.start()));

  const routes = new RouteTable();
  routes.add('198.18.0.0/16', { port: lan, mac: '02:00:00:00:00:0a' });
  routes.add('0.0.0.0/0', { port: wan, mac: '02:00:00:00:00:0b' });
  routes.add('2001:db8:a::/48', { port: lan, mac: '02:00:00:00:00:0a' });
  routes.add('2001:db8:b::/48', { port: wan, mac: '02:00:00:00:00:0b' });

  const graph = new Graph({
    traffic: nodes.generator({
      packets: [
        { src: '192.0.2.1', dst: '198.18.0.0/24' },
        { src: '192.0.2.1', dst: '203.0.113.0/24' },
        { src: '2001:db8::1', dst: '2001:db8:a::/64' },
        { src: '2001:db8::1', dst: '2001:db8:b::/64' },
      ],
      next: 'wire',
    }),
    strays: nodes.generator({
      packets: [
        { src: '192.0.2.1', dst: '198.18.0.1', ttl: 1 },
        { src: '2001:db8::1', dst: '2001:db8:c::1' },
      ],
      rate: 1000,
      next: 'wire',
    }),
    wire: nodes.tx({ port: wire }),
    rx: nodes.rx({ ports: [wire], burst: 64, next: 'route' }),
    route: nodes.route(routes, { next: 'tx' }),
    tx: nodes.tx(),
  });

  console.log(`DPDK ${eal.info.version}: one lcore makes packets, sends them round ${wire.name}`);
  console.log(`and routes them to ${lan.name} and ${wan.name}. The totals count both trips.`);
  await graph.start();
  await watch(graph, { seconds: 5, signal });
});
