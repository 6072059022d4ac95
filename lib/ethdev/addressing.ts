// Whether a NIC can reach DPDK's memory. With no IOMMU it needs physical addresses, and DPDK chooses
// between those and virtual ones once, as it starts.
import { inNoIommuMode } from '../eal/iommu';
import { chooseHugepages } from '../eal/memory';
import { requireLockableMemory, type NicNeeds } from '../eal/runtime';
import type { EalSettings } from '../eal/settings';
import { native } from '../support/addon';
import { DpdkError, SEE_DOCTOR } from '../support/errors';
import { hasCapability } from '../support/sysfs';
import { hasBoundVmbusNic } from './buses';
import type { Device } from './device';
import { isUntranslated, nics } from './pci';

/** A cause, and its remedy. */
type Obstacle = [string, string];

const UNPRIVILEGED: Obstacle = [
  'this process may not read them',
  'run as root or with CAP_SYS_ADMIN',
];

function noPhysicalAddresses({ name }: Device, obstacles: Obstacle[]): DpdkError {
  const causes = obstacles.map(([cause]) => cause);
  const remedies = obstacles.map(([, remedy]) => remedy);
  return new DpdkError(
    'EINVAL',
    'rte_dev_probe',
    `${name} has no IOMMU and needs physical addresses, but ${causes.join(', and ')}`,
    `${remedies.join('; ')}; ${SEE_DOCTOR}`,
  );
}

function obstaclesAtStart(settings: EalSettings): Obstacle[] {
  const obstacles: Obstacle[] = [];
  if (settings.hugepages === false) {
    obstacles.push(['hugepages are turned off', 'run with hugepages']);
  } else if (!chooseHugepages(settings)) {
    const setup = `dpdk-hugepages.py --setup ${Math.max(settings.memory ?? 0, 1024)}M`;
    obstacles.push(['too few hugepages are free', `run with hugepages, which "${setup}" reserves`]);
  }
  if (!native().seesPhysicalAddresses()) obstacles.push(UNPRIVILEGED);
  if (settings.passed.get('--iova-mode')?.[0] === '--iova-mode=va') {
    obstacles.push(['--iova-mode=va rules them out', 'leave that option out']);
  }
  return obstacles;
}

/** Refuses a NIC that could not work while DPDK can still be started in another way. */
export function needsOf(devices: readonly Device[], settings: EalSettings): NicNeeds {
  const hasNic = devices.some((device) => device.physical);
  const untranslated = devices.find((device) => device.untranslated);
  if (untranslated && native().runtimeState().phase === 'fresh') {
    const obstacles = obstaclesAtStart(settings);
    if (obstacles.length > 0) throw noPhysicalAddresses(untranslated, obstacles);
  }
  // A few drivers take only virtual addresses, so a NIC behind an IOMMU that is named comes first.
  const mayComeLater =
    !devices.some((device) => device.vfio) &&
    (inNoIommuMode() || nics().some(isUntranslated) || hasBoundVmbusNic());
  return { hasNic, physicalAddresses: untranslated !== undefined || mayComeLater };
}

/** Why the DPDK that is running has virtual addresses. */
function obstacleSinceStart(): Obstacle {
  const again = 'start a new process';
  if (!native().runtimeInfo().hugepages) {
    return ['DPDK started without hugepages', `${again} with hugepages`];
  }
  if (native().runtimeState().argv.includes('--iova-mode=va')) {
    return ['DPDK started with --iova-mode=va', `${again} without that option`];
  }
  if (!native().seesPhysicalAddresses()) return UNPRIVILEGED;
  return ['DPDK started with virtual ones', `${again}, and name the NIC in its first Eal.init`];
}

export function requireReachableMemory(device: Device): void {
  if (device.untranslated && native().runtimeInfo().iovaMode !== 'pa') {
    throw noPhysicalAddresses(device, [obstacleSinceStart()]);
  }
  if (!device.vfio) return;
  if (!native().foundVfio()) {
    throw new DpdkError(
      'ENODEV',
      'rte_dev_probe',
      `${device.name} is bound to vfio-pci, and DPDK could not use VFIO when it started`,
      `start a new process with vfio-pci loaded and access to /dev/vfio; ${SEE_DOCTOR}`,
    );
  }
  if (!device.untranslated) return requireLockableMemory();
  if (hasCapability('CAP_SYS_RAWIO')) return;
  const reason = `VFIO's no-IOMMU mode does not let this process open ${device.name}`;
  throw new DpdkError('EPERM', 'rte_dev_probe', reason, 'run as root or with CAP_SYS_RAWIO');
}
