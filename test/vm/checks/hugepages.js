// When hugepages are used, and by whom.
const assert = require('node:assert/strict');
const { Eal, Mempool } = require('node-dpdk');
const { check } = require('../support/check');
const { hugepagesInUse } = require('../support/machine');
const { startNeighbour } = require('../support/neighbour');
const { expectDelivery } = require('../support/traffic');

const vdevs = ['net_ring0'];

async function expectWorking(options, hugepages) {
  const before = hugepagesInUse();
  const eal = await Eal.init({ vdevs, ...options });
  assert.equal(eal.info.hugepages, hugepages);
  const [port] = eal.ports;
  await port.start();
  await expectDelivery(port, port);
  assert.equal(hugepagesInUse() > before, hugepages);
  await eal.close();
}

check('are used when there are some, by a later Eal too', { hugepages: 256 }, async () => {
  await expectWorking({}, true);
  await expectWorking({ hugepages: true }, true);
  await assert.rejects(Eal.init({ hugepages: false }), { code: 'EALREADY', remedy: /new process/ });
});

check('are used without privileges', { hugepages: 256, unprivileged: true }, async () => {
  assert.notEqual(process.getuid(), 0);
  await expectWorking({}, true);
});

check('are shared by two programs', { hugepages: 256 }, async () => {
  const neighbour = await startNeighbour({ vdevs });
  assert.equal(neighbour.info.hugepages, true);
  await expectWorking({}, true);
  await neighbour.stop();
});

check('are done without when another program has them', { hugepages: 128 }, async () => {
  const neighbour = await startNeighbour({ memory: 100 });
  assert.equal(neighbour.info.hugepages, true);
  await expectWorking({}, false);
  await neighbour.stop();
});

check('are left alone with hugepages: false', { hugepages: 256 }, async () => {
  await expectWorking({ hugepages: false }, false);
});

check('running out is an error with a remedy', { hugepages: 128 }, async () => {
  const refusal = { name: 'DpdkError', code: 'ENOMEM', remedy: /hugepages/ };
  await assert.rejects(Eal.init({ hugepages: true, memory: 512 }), refusal);
  await assert.rejects(Eal.init(['--socket-mem', '512']), refusal);

  const eal = await Eal.init();
  assert.equal(eal.info.hugepages, true);
  assert.throws(() => new Mempool({ capacity: 100_000 }), refusal);
  assert.equal(new Mempool({ capacity: 10_000 }).available, 10_000);
  await eal.close();
});
