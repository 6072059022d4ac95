// A VMBus NIC needs hugepages, so DPDK gets as far as mapping a made-up one only in a guest.
const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { Eal } = require('node-dpdk');
const { VMBUS, makeUpBuses } = require('../../support/made-up-buses');
const { check } = require('../support/check');
const { mount } = require('../support/machine');

check('DPDK reaches for the NIC that is named, and no other', { hugepages: 128 }, async () => {
  const root = mount('tmpfs', '/run/buses');
  makeUpBuses(root);
  mount('none', '/sys/bus', 'bind', `${root}/bus`);
  // This guest has an IOMMU, where DPDK would choose virtual addresses.
  const eal = await Eal.init();
  assert.equal(eal.info.iovaMode, 'pa');
  const log = [];
  eal.on('log', ({ message }) => log.push(message));

  for (let tries = 0; tries < 2; tries++) {
    await assert.rejects(eal.addDevice(`vmbus:${VMBUS[1]},latency=20`), {
      code: 'ENODEV',
      reason: new RegExp(`${VMBUS[1]}/uio/uio1/maps`),
      remedy: /\/dev\/uio/,
    });
  }
  await sleep(500);
  assert.match(log.join(), new RegExp(`VMBUS device ${VMBUS[1]}`));
  assert.doesNotMatch(log.join(), new RegExp(VMBUS[0]));
  await eal.close();
});
