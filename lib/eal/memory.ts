import { statfsSync } from 'node:fs';
import { totalmem } from 'node:os';
import { DpdkError, SEE_DOCTOR } from '../support/errors';
import { hasCapability, listFolder, readAttribute } from '../support/sysfs';
import type { EalSettings } from './settings';

/** Without hugepages this much is set aside, and only what is used becomes resident. */
export const DEFAULT_MEMORY = 1024;
/** Fewer free hugepages than this would not hold the pools of a few ports. */
export const LEAST_HUGE_MEMORY = 64;

const HUGEPAGES = '/sys/kernel/mm/hugepages';
const HUGETLBFS_MAGIC = 0x958458f6;
const GIGABYTE = 2 ** 30;

export interface HugepagePool {
  folder: string;
  megabytesEach: number;
  total: number;
  /** Neither in use nor promised to a process. */
  free: number;
}

export function hugepagePools(root = ''): HugepagePool[] {
  return listFolder(root + HUGEPAGES).map((name) => {
    const folder = `${HUGEPAGES}/${name}`;
    const count = (what: string): number =>
      Number(readAttribute(`${root}${folder}/${what}_hugepages`) ?? 0);
    const megabytesEach = Number(/\d+/.exec(name)?.[0] ?? 0) / 1024;
    return { folder, megabytesEach, total: count('nr'), free: count('free') - count('resv') };
  });
}

export function freeHugepageMegabytes(root = ''): number {
  return hugepagePools(root).reduce((sum, pool) => sum + pool.free * pool.megabytesEach, 0);
}

function wantedMegabytes(settings: EalSettings): number {
  const perSocket = settings.passed.get('--socket-mem')?.[0]?.match(/\d+/g);
  return settings.memory ?? perSocket?.reduce((sum, size) => sum + Number(size), 0) ?? 0;
}

/** Decides whether to use hugepages, and refuses what the machine cannot give. */
export function chooseHugepages(settings: EalSettings): boolean {
  const free = freeHugepageMegabytes();
  const wanted = wantedMegabytes(settings);
  const hugepages = settings.hugepages ?? free >= Math.max(wanted, LEAST_HUGE_MEMORY);
  if (hugepages && (free === 0 || free < wanted)) {
    throw new DpdkError(
      'ENOMEM',
      'Eal.init',
      `hugepages are required${wanted ? ` for ${wanted} MB` : ''}, and ${free} MB of them are free`,
      `reserve some with "dpdk-hugepages.py --setup ${Math.max(wanted, 1024)}M", or do without; ${SEE_DOCTOR}`,
    );
  }
  const total = Math.floor(Math.min(totalmem(), process.constrainedMemory() || Infinity) / 2 ** 20);
  if (!hugepages && wanted > total) {
    throw new DpdkError(
      'ENOMEM',
      'Eal.init',
      `${wanted} MB of memory were asked for, and this process may use ${total} MB`,
      'lower `memory` (-m)',
    );
  }
  return hugepages;
}

/** Hugepages in files need a mount, and DPDK cannot start again after finding none. */
export function requireHugetlbfs({ passed }: EalSettings): void {
  const folder = passed.get('--huge-dir')?.[0]?.slice('--huge-dir='.length);
  const mounted =
    folder === undefined
      ? / hugetlbfs /.test(readAttribute('/proc/mounts') ?? '')
      : statfsSync(folder).type === HUGETLBFS_MAGIC;
  if (mounted) return;
  throw new DpdkError(
    'ENOENT',
    'Eal.init',
    folder === undefined ? 'no hugetlbfs is mounted' : `${folder} is not on a hugetlbfs`,
    'run "dpdk-hugepages.py --mount", or leave out --huge-dir, --huge-unlink and --legacy-mem',
  );
}

/**
 * The lowest address with room for all that DPDK reserves. V8 scatters its pages at random, and when
 * one is in the way DPDK moves to the top of the address space, beyond the reach of many IOMMUs.
 */
export function lowFreeAddress(hugepages: boolean, megabytes: number): number {
  const sockets = listFolder('/sys/devices/system/node').filter((n) => /^node\d/.test(n)).length;
  // DPDK reserves 64 GB for each page size on each socket, and aligns the parts.
  const span = hugepages
    ? 68 * GIGABYTE * listFolder(HUGEPAGES).length * (sockets || 1)
    : megabytes * 2 ** 20 + GIGABYTE;
  let base = 4 * GIGABYTE;
  for (const line of readAttribute('/proc/self/maps')?.split('\n') ?? []) {
    const [start = 0, end = 0] = line.split(/[- ]/, 2).map((hex) => parseInt(hex, 16));
    if (start >= base + span) break;
    base = Math.max(base, Math.ceil(end / GIGABYTE) * GIGABYTE);
  }
  return base;
}

/** Infinity where there is no limit. */
export function lockableMegabytes(root = ''): number {
  const limits = readAttribute(`${root}/proc/self/limits`) ?? '';
  const limit = /^Max locked memory +(\d+)/m.exec(limits)?.[1];
  if (limit === undefined || hasCapability('CAP_IPC_LOCK', root)) return Infinity;
  return Math.floor(Number(limit) / 2 ** 20);
}

/** VFIO locks all of DPDK's memory. Past the limit DPDK carries on, and the NIC's DMA faults. */
export function requireLockable(megabytes: number | undefined): void {
  const allowed = lockableMegabytes();
  const needed = megabytes ?? freeHugepageMegabytes();
  if (allowed >= needed) return;
  throw new DpdkError(
    'ENOMEM',
    'rte_dev_probe',
    `VFIO may lock ${needed} MB of memory, and this process is allowed ${allowed} MB`,
    `raise the limit with "ulimit -l unlimited", or LimitMEMLOCK=infinity under systemd; ${SEE_DOCTOR}`,
  );
}
