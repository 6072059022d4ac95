// Which PCI devices an Eal takes, and which it leaves alone.
const assert = require('node:assert/strict');
const { Eal } = require('node-dpdk');
const { check } = require('../support/check');
const { E1000, NICS, VIRTIO, bind, driverOf, openedNics, unbind } = require('../support/machine');
const { startNeighbour } = require('../support/neighbour');
const { expectTraffic } = require('../support/traffic');

const [first, second] = E1000;

async function expectTaken(options, addresses) {
  const eal = await Eal.init(options);
  assert.deepEqual(
    eal.ports.map((port) => port.name),
    addresses,
  );
  assert.deepEqual(openedNics(), addresses);
  await eal.close();
  assert.deepEqual(openedNics(), []);
}

check('a NIC not bound for DPDK is refused and left alone', { hugepages: 256 }, async () => {
  unbind(second);
  const drivers = NICS.map(driverOf);
  const refusal = (address, driver) => ({
    code: 'EBUSY',
    reason: new RegExp(driver),
    remedy: new RegExp(`--bind=vfio-pci ${address}`),
  });
  await assert.rejects(Eal.init({ pci: [first] }), refusal(first, 'e1000'));
  await assert.rejects(Eal.init(['-a', second]), refusal(second, 'no driver'));
  await assert.rejects(Eal.init({ pci: 'all' }), { code: 'ENODEV', remedy: /--bind=vfio-pci/ });

  const eal = await Eal.init();
  await assert.rejects(eal.addDevice(VIRTIO[0]), refusal(VIRTIO[0], 'virtio-pci'));
  await eal.close();
  assert.deepEqual(NICS.map(driverOf), drivers);
});

check('only what is asked for is opened', { hugepages: 256, vfio: NICS.slice(0, 3) }, async () => {
  await expectTaken({}, []);
  await expectTaken([], []);
  await expectTaken({ pci: [second] }, [second]);
  await expectTaken(['-a', first.slice('0000:'.length)], [first]);
  await expectTaken({ pci: 'all' }, [...E1000, VIRTIO[0]]);
  await expectTaken(['-b', first], [second, VIRTIO[0]]);
  await expectTaken(['-a', first, '--no-pci'], []);
  assert.equal(driverOf(VIRTIO[1]), 'virtio-pci');
});

check('a NIC bound after the EAL started can be added', { hugepages: 256 }, async () => {
  const eal = await Eal.init();
  for (const address of E1000) {
    bind(address, true);
    await eal.addDevice(address);
  }
  await expectTraffic(eal.ports);
  await eal.close();
});

check(
  "another program's NIC is refused until it ends",
  { hugepages: 256, vfio: NICS },
  async () => {
    const neighbour = await startNeighbour({ pci: [first] });
    await assert.rejects(Eal.init({ pci: [first] }), { remedy: /other program/ });
    const eal = await Eal.init({ pci: VIRTIO });
    await expectTraffic(eal.ports);
    await neighbour.stop();
    await expectTraffic([...(await eal.addDevice(first)), ...(await eal.addDevice(second))]);
    await eal.close();
  },
);
