// NICs on Hyper-V's VMBus and on Linux's auxiliary bus, as sysfs shows them.
import { existsSync } from 'node:fs';
import * as check from '../support/check';
import { DpdkError } from '../support/errors';
import { splitList } from '../support/split';
import { listFolder, readAttribute, readLinkName } from '../support/sysfs';
import { applies } from '../workarounds/table';
import { plainDevice, type Device } from './device';
import { checkArguments } from './drivers/arguments';
import { dpdkFrom } from './drivers/driver';
import { NETVSC } from './drivers/netvsc';

const VMBUS = '/sys/bus/vmbus/devices';
const AUXILIARY = '/sys/bus/auxiliary/devices';
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const NIC_CLASS = 'f8615163-df3e-46c5-913f-f2d2f965ed0e';
const UIO = 'uio_hv_generic';
/** The only auxiliary devices that DPDK has a driver for. */
const SUBFUNCTION = /^mlx5_core\.sf\.\d{1,10}$/;

const vmbusDriver = (uuid: string): string | undefined => readLinkName(`${VMBUS}/${uuid}/driver`);
const vmbusNics = (): string[] =>
  listFolder(VMBUS).filter(
    (uuid) => readAttribute(`${VMBUS}/${uuid}/class_id`) === `{${NIC_CLASS}}`,
  );

function missing(what: string, present: string[], otherwise: string): DpdkError {
  const remedy = present.length > 0 ? `use one of ${present.join(', ')}` : otherwise;
  return new DpdkError('ENODEV', 'rte_dev_probe', `there is no ${what}`, remedy);
}

/** Without its workaround, DPDK 22.11 takes every VMBus NIC that is bound for it. */
export function requireVmbusAllowList(): void {
  const bound = vmbusNics().filter((uuid) => vmbusDriver(uuid) === UIO);
  if (bound.length === 0 || dpdkFrom(24.11) || applies('vmbus-allow-list')) return;
  throw new DpdkError(
    'ENOTSUP',
    'rte_vmbus_scan',
    `DPDK would take the VMBus NICs ${bound.join(', ')} whether or not they are named`,
    'leave the workaround vmbus-allow-list on, or use DPDK 24.11, or give those NICs back to hv_netvsc',
  );
}

function checkVmbus(uuid: string, words: string[]): Partial<Device> {
  if (!UUID.test(uuid)) throw check.outOfRange('the name of a VMBus device', 'a UUID', uuid);
  checkArguments(uuid, words, NETVSC);
  const nics = vmbusNics();
  if (!nics.includes(uuid)) {
    const present = nics.map((nic) =>
      [`vmbus:${nic}`, ...listFolder(`${VMBUS}/${nic}/net`).map((name) => `(${name})`)].join(' '),
    );
    throw missing(`VMBus NIC ${uuid}`, present, 'only a guest of Hyper-V or Azure has such NICs');
  }
  const driver = vmbusDriver(uuid);
  if (driver !== UIO) {
    throw new DpdkError(
      'EBUSY',
      'rte_dev_probe',
      `VMBus device ${uuid} (${driver ?? 'no driver'}) is not bound for DPDK`,
      `run "driverctl --bus vmbus set-override ${uuid} ${UIO}", which takes it from the kernel`,
    );
  }
  requireVmbusAllowList();
  return {
    driver: NETVSC.name,
    untranslated: true,
    remedy:
      'check access to /dev/uio*, that no other program has the device, ' +
      'and that the librte-net-netvsc package is installed',
  };
}

function checkAuxiliary(name: string, words: string[]): Partial<Device> {
  if (!SUBFUNCTION.test(name)) {
    const expected = "that of an NVIDIA NIC's subfunction, such as mlx5_core.sf.2";
    throw check.outOfRange('the name of an auxiliary device', expected, name);
  }
  checkArguments(name, words, undefined);
  if (!existsSync(`${AUXILIARY}/${name}`)) {
    const present = listFolder(AUXILIARY).filter((each) => SUBFUNCTION.test(each));
    const make = 'make a subfunction with "devlink port add", and set its state to active';
    throw missing(
      `auxiliary device ${name}`,
      present.map((each) => `auxiliary:${each}`),
      make,
    );
  }
  // DPDK shares it with this driver.
  const driver = readLinkName(`${AUXILIARY}/${name}/driver`);
  if (driver !== 'mlx5_core.sf') {
    throw new DpdkError(
      'EBUSY',
      'rte_dev_probe',
      `auxiliary device ${name} (${driver ?? 'no driver'}) is not bound for DPDK`,
      `run "echo ${name} >/sys/bus/auxiliary/drivers/mlx5_core.sf/bind" once it has no other driver`,
    );
  }
  return {
    remedy: 'check access to /dev/infiniband, and that the librte-net-mlx5 package is installed',
  };
}

export function checkBusDevice(devargs: string): Device {
  const [first = '', ...words] = splitList(devargs.replace(/,$/, ''), '[', ']');
  const [bus, name] = [first.slice(0, first.indexOf(':')), first.slice(first.indexOf(':') + 1)];
  const canonical = bus === 'vmbus' ? name.toLowerCase() : name;
  return {
    ...plainDevice(canonical, [`${bus}:${canonical}`, ...words].join()),
    physical: true,
    ...(bus === 'vmbus' ? checkVmbus : checkAuxiliary)(canonical, words),
  };
}

export const hasBoundVmbusNic = (): boolean =>
  vmbusNics().some((uuid) => vmbusDriver(uuid) === UIO);
