// NICs in the hands of a user who owns their VFIO groups and nothing else.
const assert = require('node:assert/strict');
const { Eal } = require('node-dpdk');
const { check } = require('../support/check');
const { E1000 } = require('../support/machine');
const { expectTraffic } = require('../support/traffic');

const needs = { hugepages: 256, vfio: E1000, unprivileged: true };

check('frames arrive', needs, async () => {
  const eal = await Eal.init({ pci: E1000 });
  assert.equal(eal.info.hugepages, true);
  await expectTraffic(eal.ports);
  await eal.close();
});

// Memory that a NIC can reach counts as locked, and 8 MB is the kernel's default limit.
for (const hugepages of [true, false]) {
  const name = `too little lockable memory is an error with a remedy, hugepages: ${hugepages}`;
  check(name, { ...needs, lockableBytes: 8 * 2 ** 20 }, async () => {
    const use = async () => expectTraffic((await Eal.init({ pci: E1000, hugepages })).ports);
    await assert.rejects(use, { name: 'DpdkError', remedy: /ulimit -l/ });
  });
}
