// The guests that scripts/vm/boot.sh makes, and their NICs.
const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');

/** In the plain guest, the two NICs of each pair are joined to each other. */
const E1000 = ['0000:00:10.0', '0000:00:11.0'];
const VIRTIO = ['0000:00:12.0', '0000:00:13.0'];
const VECTOR_VIRTIO = ['0000:00:14.0', '0000:00:15.0'];
const NICS = [...E1000, ...VIRTIO, ...VECTOR_VIRTIO];
/** Virtio NICs on NUMA node 1. Each is joined to the one at its place in VIRTIO. */
const FAR = ['0000:81:00.0', '0000:82:00.0'];

/** In the guest without an IOMMU, two joined virtio NICs whose host allows an MTU of 1450. */
const SMALL_MTU = ['0000:00:14.0', '0000:00:15.0'];
/** In the guest of models, each is joined to the virtio NIC at its place in VIRTIO. */
const [IGB, VMXNET3] = ['0000:00:08.0', '0000:00:09.0'];

const GUESTS = {
  // Two CPUs, and an IOMMU.
  plain: NICS,
  // The machine of docs/real-nic.md: CPUs 0-1 on node 0 and 2-3 on node 1, with CPU 3 isolated.
  numa: [...VIRTIO, ...FAR],
  'no-iommu': [...VIRTIO, ...SMALL_MTU],
  // QEMU's models of NICs that have several queues and offloads.
  models: [IGB, VMXNET3, ...VIRTIO],
};

/** Names the guest. Checks rebind NICs and resize hugepage pools, which a real machine must be spared. */
function requireGuest() {
  const name = /\bnode_dpdk_guest=(\S+)/.exec(readFileSync('/proc/cmdline', 'utf8'))?.[1];
  assert.ok(name, 'these checks run only in a guest; use "npm run test:vm"');
  return name;
}

const guestNics = () => GUESTS[requireGuest()];

module.exports = {
  E1000,
  FAR,
  IGB,
  NICS,
  SMALL_MTU,
  VECTOR_VIRTIO,
  VIRTIO,
  VMXNET3,
  guestNics,
  requireGuest,
};
