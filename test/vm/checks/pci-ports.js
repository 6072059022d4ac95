// Port settings on real drivers, judged by the frames that get through.
const assert = require('node:assert/strict');
const { Eal, Mempool } = require('node-dpdk');
const { check } = require('../support/check');
const { PAIRS, macOf } = require('../support/machine');
const traffic = require('../support/traffic');

const { collect, expectDelivery, expectTraffic, frame, startAll, until } = traffic;

/** Whether `to` takes in a frame for `dst`. A broadcast follows it, so that no wait is needed. */
async function accepts(from, to, dst) {
  const [probe, marker] = [dst, 'ff:ff:ff:ff:ff:ff'].map((mac) =>
    frame({ src: from.mac, dst: mac }),
  );
  from.send([probe, marker]);
  const [first] = await collect(to, 1, { max: 1 });
  if (first.equals(marker)) return false;
  assert.deepEqual([first, ...(await collect(to, 1))], [probe, marker]);
  return true;
}

for (const { driver, pci } of PAIRS) {
  const onPair = (name, body) =>
    check(`${driver} ${name}`, { hugepages: 256, vfio: pci }, async () => {
      const eal = await Eal.init({ pci });
      await body(eal.ports);
      await eal.close();
    });

  onPair('fits descriptors, and restarts with others', async (ports) => {
    for (const wanted of [1, 100, 1000, 5000, undefined]) {
      await expectTraffic(ports, { rxDescriptors: wanted, txDescriptors: wanted });
      for (const side of ['rxDescriptors', 'txDescriptors']) {
        const { min, max, align } = ports[0].info[side];
        const got = ports[0].config[side];
        assert.ok(got >= min && got <= max && got % align === 0, `${side}: ${got} for ${wanted}`);
      }
      for (const port of ports) await port.stop();
    }
    await expectTraffic(ports);
  });

  onPair('reports its link, and filters by MAC address', async ([a, b]) => {
    assert.deepEqual([a.info.driver, a.mac], [driver, macOf(a.name)]);
    const events = [];
    b.on('link', (link) => events.push(link));
    await startAll([a, b]);
    await until('a link event', () => events.at(-1)?.up);
    assert.equal(b.link().fullDuplex, true);

    const [original, other] = [b.mac, '02:00:00:00:aa:01'];
    assert.equal(b.promiscuous, false);
    assert.equal(await accepts(a, b, other), false, 'a stranger, as started');
    b.setPromiscuous(true);
    assert.equal(b.promiscuous, true);
    assert.equal(await accepts(a, b, other), true, 'a stranger, in promiscuous mode');
    b.setPromiscuous(false);
    assert.equal(await accepts(a, b, other), false, 'a stranger, after promiscuous mode');

    b.setMac(other);
    assert.equal(await accepts(a, b, other), true, 'the new address');
    await b.stop();
    // QEMU's e1000 keeps its link when the driver powers the PHY down.
    if (driver === 'net_virtio') await until('the link to go down', () => !events.at(-1).up);
    await startAll([b]);
    assert.equal(b.mac, other);
    assert.equal(await accepts(a, b, other), true, 'the new address, after a restart');
    assert.equal(await accepts(a, b, original), false, 'the old address');
  });

  onPair('carries jumbo frames', async ([a, b]) => {
    // First in single mbufs, then in chains.
    for (const pool of [undefined, new Mempool({ capacity: 8192 })]) {
      await startAll([a, b], { mtu: 9000, pool });
      assert.equal(a.mtu, 9000);
      await expectDelivery(a, b, [64, 2048, 2049, 9014]);
      for (const port of [a, b]) await port.stop();
    }
    await expectTraffic([a, b], {});
    assert.equal(a.mtu, 1500);
  });
}
