// With no IOMMU, a NIC is given physical addresses.
const assert = require('node:assert/strict');
const { Eal } = require('node-dpdk');
const { check } = require('../support/check');
const { VIRTIO } = require('../support/machine');
const { shell } = require('../support/process');

check('a NIC without hugepages is refused', { guest: 'no-iommu' }, async () => {
  shell(`modprobe uio_pci_generic; dpdk-devbind.py --bind=uio_pci_generic ${VIRTIO[0]}`);
  await assert.rejects(Eal.init({ pci: [VIRTIO[0]], memory: 64 }), { remedy: /with hugepages/ });
});
