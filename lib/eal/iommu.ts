// What this machine offers a NIC that has no IOMMU to translate its addresses.
import { existsSync } from 'node:fs';
import { listFolder, readAttribute } from '../support/sysfs';

export const IOMMU_GROUPS = '/sys/kernel/iommu_groups';
export const NO_IOMMU_MODE = '/sys/module/vfio/parameters/enable_unsafe_noiommu_mode';
export const ACPI_TABLES = '/sys/firmware/acpi/tables';

export const inNoIommuMode = (root = ''): boolean => readAttribute(root + NO_IOMMU_MODE) === 'Y';

/** There is no IOMMU to turn on, and VFIO was built without its mode for that, as Debian's is. */
export const needsUio = (root = ''): boolean =>
  listFolder(root + IOMMU_GROUPS).length === 0 &&
  !listFolder(root + ACPI_TABLES).some((table) => table === 'DMAR' || table === 'IVRS') &&
  existsSync(`${root}/sys/module/vfio`) &&
  !existsSync(root + NO_IOMMU_MODE);
