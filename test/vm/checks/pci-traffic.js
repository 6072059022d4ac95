// Frames from one NIC to another, by hand and through a graph.
const assert = require('node:assert/strict');
const { Eal, Graph, Mempool, RouteTable, nodes } = require('node-dpdk');
const { check } = require('../support/check');
const { E1000, VECTOR_VIRTIO, VIRTIO } = require('../support/machine');
const traffic = require('../support/traffic');

const { collect, expectDelivery, expectTraffic, frame, ipv4Frame, startAll, until } = traffic;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

const variants = [
  ['net_e1000_em', E1000, ''],
  ['net_virtio', VIRTIO, ''],
  // Vector receive functions hand over nothing when asked for fewer packets than a vector holds.
  ['net_virtio with vector Rx', VECTOR_VIRTIO, ',vectorized=1'],
];

for (const [name, pci, devargs] of variants) {
  check(`${name} receives in bulk and one by one`, { hugepages: 256, vfio: pci }, async () => {
    const eal = await Eal.init({ pci: pci.map((address) => address + devargs) });
    const [a, b] = eal.ports;
    await expectTraffic([a, b]);

    const frames = times(11, (serial) => frame({ src: a.mac, dst: b.mac, serial }));
    a.send(frames);
    for (const sent of frames) assert.deepEqual(await collect(b, 1, { max: 1 }), [sent]);

    assert.throws(() => nodes.rx({ ports: [b], burst: 4, next: 'tx' }), RangeError);

    // Enough to go round the descriptor rings.
    const lengths = times(100, (index) => 60 + index * 14);
    for (let round = 0; round < 12; round++) await expectDelivery(a, b, lengths);
    assert.equal(a.stats().txPackets, 5 + 11 + 1200);
    assert.equal(b.stats().rxPackets, 5 + 11 + 1200);
    await eal.close();
  });
}

for (const hugepages of [true, false]) {
  const pci = [...E1000, ...VIRTIO];
  const name = `a graph routes from one driver to another, hugepages: ${hugepages}`;
  check(name, { hugepages: 256, vfio: pci }, async () => {
    const eal = await Eal.init({ pci, hugepages, memory: 128 });
    assert.equal(eal.info.hugepages, hugepages);
    const [left, lan, wan, right] = eal.ports;
    const pool = new Mempool({ capacity: 16384 });
    await startAll(eal.ports, { pool });

    const routes = new RouteTable();
    routes.add('198.18.0.0/24', { port: lan, mac: left.mac });
    routes.add('198.18.1.0/24', { port: wan, mac: right.mac });
    const graph = new Graph({
      rx: nodes.rx({ ports: [lan, wan], next: 'route' }),
      route: nodes.route(routes, { next: 'tx' }),
      tx: nodes.tx(),
    });
    await graph.start();

    const rounds = 24;
    const batch = (from, to, subnet, ttl) =>
      times(50, (serial) => {
        const ends = { src: from.mac, dst: to.mac, to: [198, 18, subnet, serial + 1] };
        return ipv4Frame({ ...ends, ttl, serial, length: 60 + serial * 29 });
      });
    for (let round = 0; round < rounds; round++) {
      left.send(batch(left, lan, 1, 64));
      assert.deepEqual(await collect(right, 50), batch(wan, right, 1, 63));
      right.send(batch(right, wan, 0, 64));
      assert.deepEqual(await collect(left, 50), batch(lan, left, 0, 63));
    }
    left.send([...batch(left, lan, 1, 1), ...batch(left, lan, 2, 64)]);
    await until('the drops', () => graph.stats().received === rounds * 100 + 100);
    await graph.stop();

    const { forwarded, dropped } = graph.stats();
    assert.equal(forwarded, rounds * 100);
    assert.deepEqual(dropped, { ttlExpired: 50, noRoute: 50 });

    routes.close();
    for (const port of eal.ports) await port.close();
    assert.equal(pool.inUse, 0);
    await eal.close();
  });
}
