const dpdk = require('node-dpdk');
const { useLab } = require('../../linux/in-namespace');
const { asRoot, costly } = require('./support');

const { nodes } = dpdk;
const inLab = useLab();
const mirror = (options) => new dpdk.RouteMirror(new dpdk.InterfaceProxy(), options);

async function fragments({ rig }, n) {
  const { configure, send, take, packet, finish } = await rig();
  // Beside this option, which is copied, each fragment has room for 8 bytes.
  const options = Buffer.concat([Buffer.of(0x82, 40)], 40);
  await configure('route add 20.0.0.0/8 via 10.0.1.2 mtu 68');
  await send([packet({ dst: '20.0.0.1', options, payload: Buffer.alloc(8 * n) })]);
  const { dropped } = await finish();
  return take(1, (frame) => frame[12] === 8).length === n || Object.keys(dropped).join();
}

/** Sends `n` packets by gateways that never answer. Gives the reason for any drop before 3 s are up. */
async function waiting({ rig }, { n, gateways }) {
  const { configure, send, packet, graph } = await rig();
  for (let at = 0; at < gateways; at++)
    await configure(`route add 20.0.0.${at} via 10.0.1.${3 + at}`);
  await send(Array.from({ length: n }, (_, at) => packet({ dst: `20.0.0.${at % gateways}` })));
  return Object.keys(graph.stats().dropped).join() || true;
}

module.exports = {
  Linux: {
    '`maxRoutes` of a mirror': (maxRoutes) => mirror({ maxRoutes }),
    '`maxNeighbours` of a mirror': costly((maxNeighbours) => mirror({ maxNeighbours })),
    '`socketBuffer`, in bytes': (socketBuffer) => new dpdk.InterfaceProxy({ socketBuffer }),
    '`icmpRate`': (icmpRate) =>
      nodes.linuxRoute(mirror(), { icmpRate, next: { forward: 'a', linux: 'b' } }),
    "Each of `toLinux`'s `rates`": (other) =>
      nodes.toLinux(new dpdk.InterfaceProxy(), { rates: { other } }),
    'Fragments made of one packet': asRoot((n) => inLab(fragments, n)),
    'Packets waiting for one neighbour': asRoot((n) => inLab(waiting, { n, gateways: 1 })),
    'Packets waiting on one lcore': asRoot((n) => inLab(waiting, { n, gateways: 8 })),
  },
};
