import { existsSync } from 'node:fs';
import { ENA_NEEDS_OTHER_DRIVER, enaCanPoll, isEna } from '../../ethdev/drivers/ena';
import { inNoIommuMode, needsUio } from '../../eal/iommu';
import { nics, nodeOfDevice, SHARING_DRIVERS, USABLE_DRIVERS } from '../../ethdev/pci';
import { listFolder, readAttribute, readLinkName, userId } from '../../support/sysfs';
import { fine, warning, type Finding, type Mend } from './finding';
import { kernelInterfaces, type KernelInterfaces } from './interfaces';
import { nodeObstacle } from './memory';
import { driverFor, readDriverInfo, type DriverInfo } from './pci-ids';
import { asRoot, install, isInstalled, mayAccess } from './shell';

const ID_FILES = ['vendor', 'device', 'subsystem_vendor', 'subsystem_device'];
/** VFIO opens a group only when each of its devices has one of these drivers, or none. */
const HARMLESS_IN_GROUP = ['vfio-pci', 'pci-stub', 'pcieport'];

interface Nic {
  root: string;
  address: string;
  folder: string;
  driver: string | undefined;
  group: string | undefined;
  interfaces: KernelInterfaces;
}

/** The other devices of its IOMMU group that the kernel holds. */
function groupBlockers({ folder, address }: Nic): string[] {
  const devices = `${folder}/iommu_group/devices`;
  return listFolder(devices).flatMap((other) => {
    const driver = readLinkName(`${devices}/${other}/driver`);
    const blocks = other !== address && driver && !HARMLESS_IN_GROUP.includes(driver);
    return blocks ? `${other} (${driver})` : [];
  });
}

function binding(nic: Nic): Mend {
  const { root, interfaces } = nic;
  const blockers = groupBlockers(nic);
  const driver = needsUio(root) ? 'uio_pci_generic' : 'vfio-pci';
  const loaded = existsSync(`${root}/sys/bus/pci/drivers/${driver}`);
  const steps = [
    !nic.group && !inNoIommuMode(root) && !needsUio(root) && 'mend the IOMMU first',
    `to give it to DPDK, bind it to ${driver}`,
    needsUio(root) && 'with no IOMMU, the NIC can then read and write all memory',
    blockers.length > 0 && `${blockers.join(', ')} in its IOMMU group must leave the kernel too`,
  ];
  const loss = 'Binding it cuts every connection through it, your own login perhaps';
  return {
    remedy: steps.filter(Boolean).join('; '),
    ...(interfaces.uses.length > 0 && { caution: `${interfaces.uses.join('; ')}. ${loss}` }),
    commands: [
      ...(isInstalled('dpdk-devbind.py') ? [] : [install('dpdk')]),
      ...(loaded ? [] : [asRoot('modprobe', driver)]),
      ...interfaces.up.map((name) => asRoot('ip', 'link', 'set', 'dev', name, 'down')),
      asRoot('dpdk-devbind.py', `--bind=${driver}`, nic.address),
    ],
  };
}

/** What keeps this user from a NIC that is bound to vfio-pci. */
function vfioObstacle(nic: Nic): [string, Mend] | undefined {
  const blockers = groupBlockers(nic);
  if (blockers.length > 0) {
    return [
      `its IOMMU group also has ${blockers.join(', ')}`,
      {
        remedy: 'bind those to vfio-pci as well, or move the NIC to another slot',
        caution: 'the kernel then loses those devices',
      },
    ];
  }
  const file = [`/dev/vfio/${nic.group}`, `/dev/vfio/noiommu-${nic.group}`].find((path) =>
    existsSync(nic.root + path),
  );
  if (!file) {
    const remedy = 'start the container with --device=/dev/vfio';
    return ['its group has no file in /dev/vfio', { remedy }];
  }
  if (mayAccess(nic.root + file)) return undefined;
  const commands = [asRoot('chown', `${userId()}`, file)];
  return [`this user may not open ${file}`, { remedy: 'hand the group to this user', commands }];
}

function examine(nic: Nic, known: DriverInfo[]): Finding {
  const { driver = 'no driver', interfaces } = nic;
  const ids = ID_FILES.map((name) => Number(readAttribute(`${nic.folder}/${name}`)));
  const model = ids.slice(0, 2).map((id) => id.toString(16).padStart(4, '0'));
  const pmd = driverFor(known, ids);
  const names = interfaces.names.length > 0 ? ` as ${interfaces.names.join(', ')}` : '';
  const what = `${nic.address} [${model.join(':')}] on ${driver}${names}`;

  if (!pmd && known.length > 0) {
    return warning('nic', `${what}: none of DPDK's installed drivers takes it`, {
      remedy: 'install its librte-net-* package if it has one, or reach it through net_af_packet',
    });
  }
  const user = pmd ?? 'DPDK';
  const isOnUio = USABLE_DRIVERS.includes(driver)
    ? driver === 'uio_pci_generic'
    : needsUio(nic.root);
  if (isOnUio && isEna(nic.folder) && !enaCanPoll()) {
    return warning('nic', `${what}: it cannot work under uio_pci_generic`, {
      remedy: ENA_NEEDS_OTHER_DRIVER,
      commands: [install('dpdk-kmods-dkms'), asRoot('modprobe', 'igb_uio', 'wc_activate=1')],
    });
  }
  if (!USABLE_DRIVERS.includes(driver)) {
    return warning('nic', `${what}: not bound for ${user}`, binding(nic));
  }
  const obstacle =
    (driver === 'vfio-pci' ? vfioObstacle(nic) : undefined) ??
    nodeObstacle(nic.root, nodeOfDevice(nic.address, nic.root));
  if (obstacle) return warning('nic', `${what}: ${obstacle[0]}`, obstacle[1]);
  const shared = SHARING_DRIVERS.includes(driver) ? ', which shares it with the kernel' : '';
  return fine('nic', `${what}: ready for ${user}${shared}`);
}

export async function nicFindings(root: string, driverFiles: string[]): Promise<Finding[]> {
  const addresses = nics(root);
  if (addresses.length === 0) return [fine('nic', 'none on PCI; virtual ports need none')];
  const known = await readDriverInfo(driverFiles);
  return addresses.map((address) => {
    const folder = `${root}/sys/bus/pci/devices/${address}`;
    const driver = readLinkName(`${folder}/driver`);
    const group = readLinkName(`${folder}/iommu_group`);
    const interfaces = kernelInterfaces(root, folder);
    const nic = { root, address, folder, driver, group, interfaces };
    return { ...examine(nic, known), device: address };
  });
}
