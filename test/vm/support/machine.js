// The guest's hugepages and NICs, as its kernel shows them.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { basename, dirname } = require('node:path');
const {
  E1000,
  FAR,
  NICS,
  VECTOR_VIRTIO,
  VIRTIO,
  VMXNET3,
  guestNics,
  requireGuest,
} = require('./guest');

const PAIRS = [
  { driver: 'net_e1000_em', pci: E1000 },
  { driver: 'net_virtio', pci: VIRTIO },
];

const USER = 65534;
const AS_USER = ['setpriv', `--reuid=${USER}`, `--regid=${USER}`, '--clear-groups'];
/** Lists what a check has mounted. */
const MOUNTS = '/run/check-mounts';
const NO_IOMMU_MODE = '/sys/module/vfio/parameters/enable_unsafe_noiommu_mode';
const HUGEPAGES = '/sys/kernel/mm/hugepages/hugepages-2048kB';

const read = (path) => fs.readFileSync(path, 'utf8').trim();
const device = (address) => `/sys/bus/pci/devices/${address}`;

const nodePages = (node, kilobytes = 2048) =>
  `/sys/devices/system/node/node${node}/hugepages/hugepages-${kilobytes}kB`;

/** A NIC's number is its bus or, on bus 0, its slot. */
const numberOf = (address) => /^0000:(?:00:)?(..)/.exec(address)[1];
const macOf = (address) => `02:00:00:00:00:${numberOf(address)}`;

/** Has QEMU pull or plug a NIC's cable. */
function setCable(address, plugged) {
  requireGuest();
  // The first line may start with what the firmware sent as it probed the port.
  fs.writeFileSync('/dev/ttyS2', `\nnic${numberOf(address)} ${plugged}\n`);
}

function driverOf(address) {
  const link = `${device(address)}/driver`;
  return fs.existsSync(link) ? basename(fs.readlinkSync(link)) : undefined;
}

function unbind(address) {
  requireGuest();
  if (driverOf(address)) fs.writeFileSync(`${device(address)}/driver/unbind`, address);
}

/** Binds a NIC for DPDK, or else to its kernel driver. */
function bind(address, forDpdk, driver = 'vfio-pci') {
  const current = driverOf(address);
  if (forDpdk ? current === driver : current && !/^(vfio|uio)/.test(current)) return;
  unbind(address);
  fs.writeFileSync(`${device(address)}/driver_override`, forDpdk ? driver : '\n');
  fs.writeFileSync('/sys/bus/pci/drivers_probe', address);
}

function vfioGroup(address) {
  return `/dev/vfio/${basename(fs.readlinkSync(`${device(address)}/iommu_group`))}`;
}

/** The NICs bound to vfio-pci that some process has open. */
function openedNics() {
  return guestNics().filter(
    (a) => driverOf(a) === 'vfio-pci' && read(`${device(a)}/enable`) !== '0',
  );
}

/** In megabytes, on one NUMA node or on all. */
function hugepagesInUse(node) {
  const folder = node === undefined ? HUGEPAGES : nodePages(node);
  return 2 * (read(`${folder}/nr_hugepages`) - read(`${folder}/free_hugepages`));
}

/** Mounts until the next check. */
function mount(type, folder, options = 'defaults', source = 'check') {
  requireGuest();
  fs.mkdirSync(folder, { recursive: true });
  execFileSync('mount', ['-t', type, '-o', options, source, folder]);
  fs.appendFileSync(MOUNTS, `${folder}\n`);
  return folder;
}

const mountHugetlbfs = (name = 'pages') => mount('hugetlbfs', `/run/huge/${name}`);

/** Makes the guest as it is before anyone has loaded VFIO. */
function unloadVfio() {
  requireGuest();
  const modules = ['vfio_pci', 'vfio_pci_core', 'vfio_iommu_type1', 'vfio_virqfd', 'vfio'];
  execFileSync(
    'rmmod',
    modules.filter((name) => fs.existsSync(`/sys/module/${name}`)),
  );
}

/** Replaces Debian's VFIO, until the next check, by the one of build-vfio.sh in no-IOMMU mode. */
function useNoIommuMode() {
  unloadVfio();
  execFileSync('modprobe', ['irqbypass']);
  const built = ['vfio', 'vfio_virqfd', 'vfio_iommu_type1', 'vfio-pci-core', 'vfio-pci'];
  for (const file of built.map((name) => `.cache/vm/vfio/${name}.ko`)) {
    if (fs.existsSync(file)) execFileSync('insmod', [file]);
  }
  fs.writeFileSync(NO_IOMMU_MODE, '1');
}

/** Puts the guest in the state that a check needs; see check.js. */
function prepare({ hugepages = 0, vfio = [], unprivileged = false }) {
  requireGuest();
  const mounted = fs.readFileSync(MOUNTS, { encoding: 'utf8', flag: 'a+' }).match(/.+/g) ?? [];
  for (const folder of mounted.reverse()) execFileSync('umount', ['--lazy', folder]);
  fs.truncateSync(MOUNTS);
  for (const size of fs.readdirSync(dirname(HUGEPAGES))) {
    fs.writeFileSync(`${dirname(HUGEPAGES)}/${size}/nr_hugepages`, '0');
  }
  [hugepages].flat().forEach((megabytes, node) => {
    fs.writeFileSync(`${nodePages(node)}/nr_hugepages`, `${megabytes / 2}`);
    assert.equal(2 * read(`${nodePages(node)}/free_hugepages`), megabytes, 'free hugepages, in MB');
  });
  if (fs.existsSync(NO_IOMMU_MODE)) unloadVfio();
  if (!fs.existsSync('/sys/bus/pci/drivers/vfio-pci')) execFileSync('modprobe', ['vfio-pci']);
  for (const address of guestNics()) bind(address, vfio.includes(address));
  for (const address of vfio) fs.chownSync(vfioGroup(address), unprivileged ? USER : 0, 0);
}

/** What the IOMMU has refused since the last call: a NIC reached for memory that was not its own. */
function takeDmaFaults() {
  requireGuest();
  const log = execFileSync('dmesg', ['--read-clear'], { encoding: 'utf8' });
  const faults = log.split('\n').filter((line) => /DMAR: \[DMA/.test(line));
  // As it starts, vmxnet3's driver has the device read its settings before telling it where they are.
  const known = `Read NO_PASID] Request device [${VMXNET3.slice(5)}] fault addr 0x0 `;
  return faults.filter((line) => !line.includes(known));
}

module.exports = {
  AS_USER,
  E1000,
  FAR,
  NICS,
  PAIRS,
  USER,
  VECTOR_VIRTIO,
  VIRTIO,
  bind,
  driverOf,
  hugepagesInUse,
  macOf,
  mount,
  mountHugetlbfs,
  nodePages,
  openedNics,
  prepare,
  read,
  setCable,
  takeDmaFaults,
  unbind,
  unloadVfio,
  useNoIommuMode,
  vfioGroup,
};
