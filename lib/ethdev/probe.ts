import { blameNode } from '../eal/blame-node';
import { requireLockableMemory } from '../eal/runtime';
import type { EalSettings } from '../eal/settings';
import { native } from '../support/addon';
import { blameDescriptors } from '../support/descriptors';
import { DpdkError } from '../support/errors';
import { splitList } from '../support/split';
import type { Device } from './device';
import { checkArguments } from './drivers/arguments';
import { dpdkFrom, UNCHECKED_QUIRKS } from './drivers/driver';
import { requireSeparateFiles } from './drivers/pcap';
import { driverNamed, quirksTable } from './drivers/table';
import { checkPciDevice, isPciDevice, nodeOfDevice, noPortsError, usableNics } from './pci';
import { adoptPort, deviceOf, type Port } from './port';
import { checkVdev } from './vdev';

/** These come with a better remedy than the driver's usual one. */
const EXPLAINED = ['EEXIST', 'ENOSPC', 'ENOMEM', 'EMFILE'];

const WITHOUT_IOMMU =
  'without an IOMMU a NIC needs physical addresses, so start a new process as root and with hugepages';

export async function checkDevice(devargs: string, present: readonly Port[]): Promise<Device> {
  const device = isPciDevice(devargs) ? checkPciDevice(devargs) : await checkVdev(devargs);
  requireSeparateFiles([...present.map(deviceOf), device]);
  return device;
}

/** The devices of an Eal.init, all checked before any is touched, in DPDK's order of port ids. */
export async function checkDevices({ pci, blockedPci, vdevs }: EalSettings): Promise<Device[]> {
  const devices = (pci === 'all' ? usableNics(blockedPci) : pci).map(checkPciDevice);
  devices.sort((a, b) => (a.name < b.name ? -1 : 1));
  for (const devargs of vdevs) devices.push(await checkVdev(devargs));
  requireSeparateFiles(devices);
  if (devices.length === 0 && pci === 'all') throw noPortsError('Eal.init', true);
  return devices;
}

export async function probe(device: Device): Promise<Port[]> {
  if (device.vfio) requireLockableMemory();
  const prepared = device.prepare?.();
  const { name, devargs, driver, loopedCaptures } = { ...device, ...prepared };
  device.removed = prepared?.undo;
  const handles = await native()
    .probe({
      name,
      devargs,
      driver,
      loopedCaptures,
      table: quirksTable(),
      otherwise: UNCHECKED_QUIRKS,
    })
    .catch((error: DpdkError) => {
      prepared?.undo();
      return blameDescriptors(error);
    })
    .catch((error: DpdkError) => {
      if (!device.remedy || EXPLAINED.includes(error.code)) throw error;
      const remedy = error.reason.includes("Expecting 'PA' IOVA") ? WITHOUT_IOMMU : device.remedy;
      throw new DpdkError(error.code, error.operation, error.reason, remedy);
    })
    .catch((error: unknown) =>
      blameNode(error, device.physical ? [nodeOfDevice(device.name)] : []),
    );
  const ports = Array.from(handles, (handle) => adoptPort(handle, device));
  await checkNicArguments(device, ports);
  for (const { info } of ports) if (!info.checked) warnOfUnchecked(info.driver);
  return ports;
}

/** Only the probe tells which driver takes a NIC, and many drivers pass over a name they lack. */
async function checkNicArguments(device: Device, ports: Port[]): Promise<void> {
  // A later release has arguments that the table does not.
  if (!device.physical || device.driver || dpdkFrom(25)) return;
  const words = splitList(device.devargs, '[', ']').slice(1);
  try {
    const own = words.filter((word) => !word.startsWith('driver='));
    checkArguments(device.name, own, driverNamed(ports[0]?.info.driver ?? ''));
  } catch (error) {
    for (const port of ports) await port.close();
    throw error;
  }
}

const warnedOf = new Set<string>();

function warnOfUnchecked(driver: string): void {
  if (warnedOf.has(driver)) return;
  warnedOf.add(driver);
  process.emitWarning(`the driver ${driver} is unchecked`, {
    type: 'DpdkWarning',
    code: 'EUNCHECKED',
    detail:
      'node-dpdk knows neither its arguments nor its faults, so it may ignore a wrong argument.',
  });
}
