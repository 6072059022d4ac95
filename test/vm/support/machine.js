// The guest's hugepages and NICs, as its kernel shows them.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { basename } = require('node:path');

/** The two NICs of each pair are joined to each other. scripts/test-vm.sh puts them there. */
const E1000 = ['0000:00:10.0', '0000:00:11.0'];
const VIRTIO = ['0000:00:12.0', '0000:00:13.0'];
const VECTOR_VIRTIO = ['0000:00:14.0', '0000:00:15.0'];
const NICS = [...E1000, ...VIRTIO, ...VECTOR_VIRTIO];
const PAIRS = [
  { driver: 'net_e1000_em', pci: E1000 },
  { driver: 'net_virtio', pci: VIRTIO },
];

const USER = 65534;
const AS_USER = ['setpriv', `--reuid=${USER}`, `--regid=${USER}`, '--clear-groups'];
const HUGEPAGES = '/sys/kernel/mm/hugepages/hugepages-2048kB';

const read = (path) => fs.readFileSync(path, 'utf8').trim();
const device = (address) => `/sys/bus/pci/devices/${address}`;

/** The checks rebind NICs and resize the hugepage pool, which must never happen to a real machine. */
function requireGuest() {
  assert.ok(
    read('/proc/cmdline').split(' ').includes('node_dpdk_guest'),
    'these checks run only in the guest; use "npm run test:vm"',
  );
}

const macOf = (address) => `02:00:00:00:00:${address.slice(8, 10)}`;

function driverOf(address) {
  const link = `${device(address)}/driver`;
  return fs.existsSync(link) ? basename(fs.readlinkSync(link)) : undefined;
}

function unbind(address) {
  requireGuest();
  if (driverOf(address)) fs.writeFileSync(`${device(address)}/driver/unbind`, address);
}

/** Binds a NIC to vfio-pci, or else to its kernel driver. */
function bind(address, vfio) {
  const current = driverOf(address);
  if (current && (current === 'vfio-pci') === vfio) return;
  unbind(address);
  fs.writeFileSync(`${device(address)}/driver_override`, vfio ? 'vfio-pci' : '\n');
  fs.writeFileSync('/sys/bus/pci/drivers_probe', address);
}

function vfioGroup(address) {
  return `/dev/vfio/${basename(fs.readlinkSync(`${device(address)}/iommu_group`))}`;
}

/** The NICs bound to vfio-pci that some process has open. */
function openedNics() {
  return NICS.filter((a) => driverOf(a) === 'vfio-pci' && read(`${device(a)}/enable`) !== '0');
}

/** In megabytes. */
function hugepagesInUse() {
  return 2 * (read(`${HUGEPAGES}/nr_hugepages`) - read(`${HUGEPAGES}/free_hugepages`));
}

/** Mounts hugetlbfs on a new folder, until the next check. */
function mountHugetlbfs(name = 'pages') {
  requireGuest();
  const folder = `/run/huge/${name}`;
  fs.mkdirSync(folder, { recursive: true });
  execFileSync('mount', ['-t', 'hugetlbfs', 'none', folder]);
  return folder;
}

/** Puts the guest in the state that a check needs; see check.js. */
function prepare({ hugepages = 0, vfio = [], unprivileged = false }) {
  requireGuest();
  for (const [folder] of read('/proc/mounts').matchAll(/\/run\/huge\/\S+/g)) {
    execFileSync('umount', [folder]);
  }
  fs.writeFileSync(`${HUGEPAGES}/nr_hugepages`, `${hugepages / 2}`);
  assert.equal(2 * read(`${HUGEPAGES}/free_hugepages`), hugepages, 'free hugepages, in MB');
  for (const address of NICS) bind(address, vfio.includes(address));
  for (const address of vfio) fs.chownSync(vfioGroup(address), unprivileged ? USER : 0, 0);
}

/** What the IOMMU has refused since the last call: a NIC reached for memory that was not its own. */
function takeDmaFaults() {
  requireGuest();
  const log = execFileSync('dmesg', ['--read-clear'], { encoding: 'utf8' });
  return log.split('\n').filter((line) => /DMAR: \[DMA/.test(line));
}

module.exports = {
  AS_USER,
  E1000,
  NICS,
  PAIRS,
  VECTOR_VIRTIO,
  VIRTIO,
  bind,
  driverOf,
  hugepagesInUse,
  macOf,
  mountHugetlbfs,
  openedNics,
  prepare,
  requireGuest,
  takeDmaFaults,
  unbind,
};
