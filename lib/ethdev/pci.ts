// PCI devices as sysfs shows them. DPDK is asked to probe only those that are bound for it.
import { existsSync } from 'node:fs';
import { inNoIommuMode, IOMMU_GROUPS, needsUio } from '../eal/iommu';
import { isOnOtherBus } from '../eal/settings';
import * as check from '../support/check';
import { DpdkError, SEE_DOCTOR } from '../support/errors';
import { splitList } from '../support/split';
import { listFolder, readAttribute, readLinkName } from '../support/sysfs';
import { plainDevice, type Device } from './device';
import { withoutInterrupts } from './drivers/ena';

const ROOT = '/sys/bus/pci/devices';
const ADDRESS = /^(?:pci:)?(?:([0-9a-f]{4,8}):)?([0-9a-f]{2}:[0-9a-f]{2}\.[0-7])(,.*)?$/is;
/** With these, the kernel keeps the device while DPDK uses it. */
export const SHARING_DRIVERS = ['mlx5_core', 'mlx4_core', 'mana'];
const UIO_DRIVERS = ['uio_pci_generic', 'igb_uio'];
export const USABLE_DRIVERS = ['vfio-pci', ...UIO_DRIVERS, ...SHARING_DRIVERS];

const driverOf = (address: string): string | undefined => readLinkName(`${ROOT}/${address}/driver`);
const isUsable = (address: string): boolean => USABLE_DRIVERS.includes(driverOf(address) ?? '');
const binding = (address: string): string => `${address} (${driverOf(address) ?? 'no driver'})`;

/** In VFIO's no-IOMMU mode DPDK gives physical addresses to all of VFIO's devices. */
export function isUntranslated(address: string): boolean {
  const driver = driverOf(address) ?? '';
  return UIO_DRIVERS.includes(driver) || (driver === 'vfio-pci' && inNoIommuMode());
}

/** vfio-pci refuses a device that has no IOMMU, unless it is told to do without. */
function howToBind(address: string): string {
  const command = (driver: string): string => `"dpdk-devbind.py --bind=${driver} ${address}"`;
  if (listFolder(IOMMU_GROUPS).length > 0 || inNoIommuMode()) return `run ${command('vfio-pci')}`;
  return needsUio()
    ? `as there is no IOMMU, run "modprobe uio_pci_generic" and ${command('uio_pci_generic')}`
    : `turn on the IOMMU or VFIO's no-IOMMU mode, and run ${command('vfio-pci')}`;
}

function filesOf(address: string): string {
  const driver = driverOf(address) ?? '';
  if (SHARING_DRIVERS.includes(driver)) return '/dev/infiniband';
  return UIO_DRIVERS.includes(driver) ? `/dev/uio* and ${ROOT}/${address}` : '/dev/vfio';
}

export function nics(root = ''): string[] {
  const folder = root + ROOT;
  return listFolder(folder).filter((a) =>
    readAttribute(`${folder}/${a}/class`)?.startsWith('0x02'),
  );
}

/** Undefined where the firmware names none. */
export function nodeOfDevice(address: string, root = ''): number | undefined {
  const node = Number(readAttribute(`${root}${ROOT}/${address}/numa_node`));
  return node >= 0 ? node : undefined;
}

function parse(devargs: string): { address: string; rest: string } {
  const [, domain = '0000', slot, rest = ''] = ADDRESS.exec(devargs) ?? [];
  const pairs = splitList(rest, '[', ']').slice(1);
  if (slot === undefined || !pairs.every((pair) => /^[\w-]+=[^=]+$/.test(pair))) {
    throw check.outOfRange('a PCI device', 'an address such as 0000:03:00.0[,key=value]', devargs);
  }
  return { address: `${domain}:${slot}`.toLowerCase(), rest };
}

export function isPciDevice(devargs: string): boolean {
  return ADDRESS.test(devargs);
}

export function checkPciDevice(devargs: string): Device {
  const { address, rest: given } = parse(devargs);
  const rest =
    driverOf(address) === 'uio_pci_generic'
      ? withoutInterrupts(`${ROOT}/${address}`, given)
      : given;
  if (!existsSync(`${ROOT}/${address}`)) {
    throw new DpdkError(
      'ENODEV',
      'rte_dev_probe',
      `there is no PCI device at ${address}`,
      'list the NICs with "npx node-dpdk doctor"',
    );
  }
  if (!isUsable(address)) {
    throw new DpdkError(
      'EBUSY',
      'rte_dev_probe',
      `PCI device ${binding(address)} is not bound for DPDK`,
      `${howToBind(address)}, which takes it from the kernel; ${SEE_DOCTOR}`,
    );
  }
  const remedy =
    `check access to ${filesOf(address)}, that no other program has the device, ` +
    `and that its librte-net-* package is installed; ${SEE_DOCTOR}`;
  const vfio = driverOf(address) === 'vfio-pci';
  const untranslated = isUntranslated(address);
  return { ...plainDevice(address, address + rest), physical: true, vfio, untranslated, remedy };
}

export function usableNics(blocked: readonly string[]): string[] {
  const addresses = blocked
    .filter((devargs) => !isOnOtherBus(devargs))
    .map((devargs) => parse(devargs).address);
  return nics().filter((address) => isUsable(address) && !addresses.includes(address));
}

export function noPortsError(operation: string, wantedAllPci: boolean): DpdkError {
  const all = nics();
  const usable = all.filter(isUsable);
  const virtual = 'name a virtual device, such as net_null0, in `vdevs` (--vdev)';
  const [why, remedy] =
    all.length === 0
      ? ['this machine has no PCI NIC', virtual]
      : usable.length === 0
        ? [
            `no PCI NIC is bound for DPDK: ${all.map(binding).join(', ')}`,
            `${virtual}, or bind a NIC: ${howToBind('ADDRESS')}`,
          ]
        : [
            `the NICs ${usable.join(', ')} were ${wantedAllPci ? 'blocked' : 'not asked for'}`,
            `name one in \`pci\` (-a), or ${virtual}`,
          ];
  const reason = `no ports found: no virtual device is present, and ${why}`;
  return new DpdkError('ENODEV', operation, reason, `${remedy}; ${SEE_DOCTOR}`);
}
