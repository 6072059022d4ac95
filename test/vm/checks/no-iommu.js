// With no IOMMU, a NIC is given physical addresses.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { Eal } = require('node-dpdk');
const { program, run } = require('../../support/process');
const { check } = require('../support/check');
const { SMALL_MTU, VIRTIO } = require('../support/guest');
const { bind, nodePages, useNoIommuMode } = require('../support/machine');
const { shell } = require('../support/process');
const { expectDelivery, expectTraffic, startAll } = require('../support/traffic');

const needs = { guest: 'no-iommu', hugepages: 128 };

const BINDERS = {
  UIO(nics) {
    shell('modprobe uio_pci_generic');
    for (const address of nics) bind(address, true, 'uio_pci_generic');
  },
  "VFIO's no-IOMMU mode"(nics) {
    useNoIommuMode();
    for (const address of nics) bind(address, true);
  },
};

/** The error of Eal.init in a process that lacks a capability. */
async function errorWithout(capability, options) {
  const main = async ({ Eal }, options) => Eal.init(options).catch((error) => ({ ...error }));
  const command = ['setpriv', `--bounding-set=-${capability}`, ...program(main, options)];
  return JSON.parse((await run(command, { timeout: 200_000 })).stdout);
}

for (const [how, bindAll] of Object.entries(BINDERS)) {
  check(`${how}: each obstacle is named, and then default options work`, needs, async () => {
    bindAll(VIRTIO);
    const pci = VIRTIO;
    const refusal = (reason, remedy) => ({ code: 'EINVAL', reason, remedy });
    const argv = ['-a', pci[0], '--iova-mode=va'];
    await assert.rejects(Eal.init(argv), refusal(/--iova-mode=va/, /leave that option out/));
    const off = refusal(/hugepages are turned off/, /^run with hugepages;/);
    await assert.rejects(Eal.init({ pci, hugepages: false }), off);
    fs.writeFileSync(`${nodePages(0)}/nr_hugepages`, '0');
    await assert.rejects(Eal.init({ pci }), refusal(/too few hugepages/, /dpdk-hugepages.py/));
    fs.writeFileSync(`${nodePages(0)}/nr_hugepages`, '64');
    assert.match(
      (await errorWithout('sys_admin', { pci })).remedy,
      /^run as root or with CAP_SYS_ADMIN/,
    );

    const eal = await Eal.init({ pci });
    assert.equal(eal.info.iovaMode, 'pa');
    await expectTraffic(eal.ports);
    await eal.close();
  });

  check(`${how}: NICs are hot-plugged, bound before the start or after`, needs, async () => {
    bindAll([VIRTIO[0]]);
    const eal = await Eal.init();
    const [a] = await eal.addDevice(VIRTIO[0]);
    const driver = how === 'UIO' ? 'uio_pci_generic' : 'vfio-pci';
    const { code, remedy } = await eal.addDevice(VIRTIO[1]).catch((error) => error);
    assert.equal(code, 'EBUSY');
    assert.ok(remedy.includes(`--bind=${driver} ${VIRTIO[1]}`), remedy);
    bind(VIRTIO[1], true, driver);
    for (let round = 0; round < 2; round++) {
      const [b] = await eal.addDevice(VIRTIO[1]);
      await expectTraffic([a, b]);
      await b.close();
    }
    await eal.close();
  });
}

check('a NIC cannot be added once DPDK has started without hugepages', needs, async () => {
  BINDERS.UIO(VIRTIO);
  const eal = await Eal.init({ hugepages: false, memory: 64 });
  await assert.rejects(eal.addDevice(VIRTIO[0]), { remedy: /new process with hugepages/ });
  await eal.close();
});

check("VFIO's no-IOMMU mode needs CAP_SYS_RAWIO", needs, async () => {
  BINDERS["VFIO's no-IOMMU mode"](VIRTIO);
  const { code, remedy } = await errorWithout('sys_rawio', { pci: VIRTIO });
  assert.deepEqual([code, remedy], ['EPERM', 'run as root or with CAP_SYS_RAWIO']);
});

check('a NIC whose host allows an MTU of 1450 starts with that', needs, async () => {
  BINDERS.UIO(SMALL_MTU);
  const eal = await Eal.init({ pci: SMALL_MTU });
  const [a, b] = eal.ports;
  assert.deepEqual([a.mtu, a.info.maxMtu], [1450, 1450]);
  await assert.rejects(a.start({ mtu: 1500 }), /mtu must be .* to 1450/);
  for (const options of [undefined, { mtu: 1280 }, {}]) {
    await startAll([a, b], options);
    const mtu = options?.mtu ?? 1450;
    assert.equal(a.mtu, mtu);
    await expectDelivery(a, b, [60, mtu + 14]);
    await Promise.all([a.stop(), b.stop()]);
  }
  await eal.close();
});
