import { blameNode } from '../eal/blame-node';
import { isOnOtherBus, type EalSettings } from '../eal/settings';
import { native } from '../support/addon';
import { blameDescriptors } from '../support/descriptors';
import { DpdkError } from '../support/errors';
import { splitList } from '../support/split';
import { requireReachableMemory } from './addressing';
import { checkBusDevice, requireVmbusAllowList } from './buses';
import type { Device } from './device';
import { checkArguments } from './drivers/arguments';
import { dpdkFrom, UNCHECKED_QUIRKS } from './drivers/driver';
import { requireSeparateFiles } from './drivers/pcap';
import { driverNamed, quirksTable } from './drivers/table';
import { checkPciDevice, isPciDevice, nodeOfDevice, noPortsError, usableNics } from './pci';
import { adoptPort, deviceOf, type Port } from './port';
import { checkVdev } from './vdev';

/** How the addon's remedy starts when it knows no cause. The driver's usual one is then better. */
const UNEXPLAINED = /^check its name and arguments/;

const ONLY_VIRTUAL =
  'its driver takes only virtual addresses, so start a new process with --iova-mode=va';

const checkNic = (devargs: string): Device =>
  isOnOtherBus(devargs) ? checkBusDevice(devargs) : checkPciDevice(devargs);

export async function checkDevice(devargs: string, present: readonly Port[]): Promise<Device> {
  const isNic = isPciDevice(devargs) || isOnOtherBus(devargs);
  const device = isNic ? checkNic(devargs) : await checkVdev(devargs);
  requireSeparateFiles([...present.map(deviceOf), device]);
  return device;
}

/** The devices of an Eal.init, all checked before any is touched, in DPDK's order of port ids. */
export async function checkDevices({ pci, blockedPci, vdevs }: EalSettings): Promise<Device[]> {
  requireVmbusAllowList();
  const devices = (pci === 'all' ? usableNics(blockedPci) : pci).map(checkNic);
  // A VMBus device must be there before its virtual function.
  const rank = ({ name, devargs }: Device): string =>
    (devargs.startsWith('vmbus:') ? ' ' : '') + name;
  devices.sort((a, b) => (rank(a) < rank(b) ? -1 : 1));
  for (const devargs of vdevs) devices.push(await checkVdev(devargs));
  requireSeparateFiles(devices);
  if (devices.length === 0 && pci === 'all') throw noPortsError('Eal.init', true);
  return devices;
}

export async function probe(device: Device, adopt = adoptPort): Promise<Port[]> {
  requireReachableMemory(device);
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
      if (!device.remedy || !UNEXPLAINED.test(error.remedy ?? '')) throw error;
      const remedy = error.reason.includes("Expecting 'VA' IOVA") ? ONLY_VIRTUAL : device.remedy;
      throw new DpdkError(error.code, error.operation, error.reason, remedy);
    })
    .catch((error: unknown) =>
      blameNode(error, device.physical ? [nodeOfDevice(device.name)] : []),
    );
  const ports = Array.from(handles, (handle) => adopt(handle, device));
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
