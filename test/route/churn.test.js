// Routes change on the main thread while an lcore forwards.
const { setImmediate: nextTurn } = require('node:timers/promises');
const { nodes } = require('node-dpdk');
const { totalDropped, useEal } = require('../support/eal');

const t = useEal();
const macOf = (n) => `02:00:00:00:${n.toString(16).padStart(4, '0').replace(/../, '$&:')}`;

async function startRouter(source, routes) {
  const graph = t.graph({ source, route: nodes.route(routes, { next: 'tx' }), tx: nodes.tx() });
  await graph.start({ idle: 'poll' });
  return graph;
}

// Two networks take turns with a host route, so each change hands DPDK's freed groups, and the
// freed next-hop id, from one to the other. Traffic for the first may only ever leave by port 0.
test.each([
  ['10.1.0.0/16', '10.1.0.9', '10.2.0.0/16', '10.2.0.9', '192.0.2.1'],
  ['2001:db8:1::/48', '2001:db8:1::9', '2001:db8:2::/48', '2001:db8:2::9', '2001:db8::1'],
])(
  'no packet for %s meets a reused or half-made entry',
  async (net, host, otherNet, otherHost, src) => {
    const [right, wrong] = await t.ports(['net_null0', 'net_null1']);
    const routes = t.routes();
    const base = [
      { prefix: net, port: right, mac: macOf(1) },
      { prefix: otherNet, port: wrong, mac: macOf(2) },
    ];
    await routes.load(base);
    const packets = [{ src, dst: host }];
    const graph = await startRouter(nodes.generator({ packets, burst: 64, next: 'route' }), routes);

    for (let round = 0; round < 20; round++) {
      for (let n = 0; n < 2500; n++) {
        routes.add(host, { port: right, mac: '02:00:00:00:00:03' });
        routes.delete(host);
        routes.add(otherHost, { port: wrong, mac: '02:00:00:00:00:04' });
        routes.delete(otherHost);
      }
      // Swaps the whole table, whose memory is then unmapped.
      await routes.load(base, { replace: true });
      await nextTurn();
    }
    await graph.stop();
    const stats = graph.stats();
    expect([totalDropped(stats), wrong.stats().txPackets]).toEqual([0, 0]);
    expect(right.stats().txPackets).toBe(stats.received);
    expect(stats.received).toBeGreaterThan(100_000);
  },
);
