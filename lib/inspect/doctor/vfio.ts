import { existsSync } from 'node:fs';
import { ACPI_TABLES, inNoIommuMode, IOMMU_GROUPS, needsUio, NO_IOMMU_MODE } from '../../eal/iommu';
import { listFolder, readAttribute } from '../../support/sysfs';
import { fine, warning, type Finding } from './finding';
import { asRoot, mayAccess, writeAsRoot } from './shell';

const CONTAINER = '/dev/vfio/vfio';
const UNPROTECTED = 'without an IOMMU a NIC can read and write all memory, and DPDK needs root';
const ONLY_NICS = 'Only a PCI NIC needs it';

const hasVfioDriver = (root: string): boolean => existsSync(`${root}/sys/bus/pci/drivers/vfio-pci`);

export function iommu(root: string): Finding {
  // VFIO makes up a group for each device that it takes without an IOMMU.
  const groups = listFolder(root + IOMMU_GROUPS).filter(
    (group) => readAttribute(`${root}${IOMMU_GROUPS}/${group}/name`) !== 'vfio-noiommu',
  );
  if (groups.length > 0) return fine('iommu', `on, groups: ${groups.length}`);

  const tables = listFolder(root + ACPI_TABLES);
  if (tables.includes('DMAR')) {
    const line = 'GRUB_CMDLINE_LINUX="$GRUB_CMDLINE_LINUX intel_iommu=on iommu=pt"';
    return warning('iommu', `present but off. ${ONLY_NICS}`, {
      remedy: "add intel_iommu=on to the kernel's command line, then reboot",
      commands: [writeAsRoot('/etc/default/grub.d/iommu.cfg', line), asRoot('update-grub')],
    });
  }
  if (tables.includes('IVRS')) {
    return warning('iommu', `present but off. ${ONLY_NICS}`, {
      remedy: "take amd_iommu=off and iommu=off out of the kernel's command line, then reboot",
    });
  }
  const enable = 'turn on VT-d or AMD-Vi in the firmware, or give the virtual machine an IOMMU';
  if (inNoIommuMode(root)) {
    return warning('iommu', `none, and VFIO does without: ${UNPROTECTED}`, { remedy: enable });
  }
  const [instead, command] = needsUio(root)
    ? ['use UIO, as this VFIO cannot do without', asRoot('modprobe', 'uio_pci_generic')]
    : existsSync(root + NO_IOMMU_MODE)
      ? ['let VFIO do without', writeAsRoot(NO_IOMMU_MODE, '1')]
      : ['load VFIO and ask again, to learn whether it can do without', asRoot('modprobe', 'vfio')];
  return warning('iommu', `none. ${ONLY_NICS}`, {
    remedy: `${enable}; failing that, ${instead}`,
    caution: UNPROTECTED,
    commands: [command],
  });
}

export function vfio(root: string): Finding {
  if (!hasVfioDriver(root)) {
    const mend = { remedy: 'load it', commands: [asRoot('modprobe', 'vfio-pci')] };
    return warning('vfio', `vfio-pci is not loaded. ${ONLY_NICS}`, mend);
  }
  if (mayAccess(root + CONTAINER)) return fine('vfio', 'vfio-pci is loaded');
  if (!existsSync(root + CONTAINER)) {
    const remedy = 'start the container with --device=/dev/vfio';
    return warning('vfio', `vfio-pci is loaded, but there is no ${CONTAINER}`, { remedy });
  }
  return warning('vfio', `this user may not open ${CONTAINER}`, {
    remedy: 'give it its usual mode; by itself it reaches no device',
    commands: [asRoot('chmod', '666', CONTAINER)],
  });
}
