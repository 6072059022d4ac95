// NICs that come and go within one process.
const assert = require('node:assert/strict');
const { Eal } = require('node-dpdk');
const { check } = require('../support/check');
const { E1000, PAIRS, openedNics } = require('../support/machine');
const { expectTraffic } = require('../support/traffic');

for (const { driver, pci } of PAIRS) {
  check(`${driver} is added, closed and added again`, { hugepages: 256, vfio: pci }, async () => {
    const eal = await Eal.init();
    const [a] = await eal.addDevice(pci[0]);
    const [b] = await eal.addDevice(pci[1]);
    await assert.rejects(eal.addDevice(pci[0]), { code: 'EEXIST' });
    await expectTraffic([a, b]);

    await b.close();
    assert.deepEqual(openedNics(), [pci[0]]);
    await expectTraffic([a, ...(await eal.addDevice(pci[1]))]);
    await eal.close();
    assert.deepEqual(openedNics(), []);

    const next = await Eal.init({ pci });
    await expectTraffic(next.ports);
    await next.close();
  });
}

check('a second Eal gets the NICs without hugepages', { vfio: E1000 }, async () => {
  for (let round = 0; round < 2; round++) {
    const eal = await Eal.init({ pci: E1000, memory: 128 });
    assert.equal(eal.info.hugepages, false);
    await expectTraffic(eal.ports);
    await eal.close();
  }
});
