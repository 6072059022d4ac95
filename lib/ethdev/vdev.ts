// From a virtual device's devargs to a checked Device.
import { isOnOtherBus } from '../eal/settings';
import * as check from '../support/check';
import { splitList } from '../support/split';
import { plainDevice, type Device } from './device';
import { checkArguments } from './drivers/arguments';
import { DRIVERS, driverOfDevice } from './drivers/table';

/** These take over other ports or the machine's interfaces, behind the back of their users. */
const OWNS_OTHER_PORTS = /^(net_bonding|eth_bond)/;
/** These also add and remove devices from a timer, and net_failsafe runs shell commands. */
const FOR_HYPER_V = /^(net_failsafe|(net|eth)_vdev_netvsc)/;

function unknownRemedy(): string {
  const names = DRIVERS.filter(({ prefix }) => prefix).map(({ name }) => name);
  return `check its name and arguments, and that its librte-net-* package is installed; the checked drivers are ${names.join(', ')}`;
}

export async function checkVdev(devargs: string): Promise<Device> {
  // Commas inside brackets belong to a list value.
  const [name = '', ...words] = splitList(devargs.replace(/,$/, ''), '[', ']');
  if (isOnOtherBus(name)) {
    throw new RangeError(`${check.show(name)} is not a virtual device; name it in \`pci\` (-a)`);
  }
  if (FOR_HYPER_V.test(name)) {
    throw new RangeError(
      `${check.show(name)} is not supported: its driver takes over other ports. ` +
        'On Hyper-V and Azure, name the NIC as vmbus:UUID in `pci` (-a)',
    );
  }
  if (OWNS_OTHER_PORTS.test(name)) {
    throw new RangeError(
      `${check.show(name)} is not supported: its driver takes over other ports; use eal.bond()`,
    );
  }
  const driver = driverOfDevice(name);
  const longest = driver?.maxNameLength ?? 31;
  if (!/^[a-z][\w.-]*$/i.test(name) || name.length > longest) {
    const expected = `a driver's name and a suffix, such as net_null0, up to ${longest} characters`;
    throw check.outOfRange("a device's name", expected, name);
  }
  const device = {
    ...plainDevice(name, [name, ...words].join()),
    driver: driver?.name,
    remedy: driver ? driver.remedy : unknownRemedy(),
  };
  const values = checkArguments(name, words, driver);
  await driver?.refine?.(device, values);
  return device;
}
