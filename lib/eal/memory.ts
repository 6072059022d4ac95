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
const NODES = '/sys/devices/system/node';
const HUGETLBFS_MAGIC = 0x958458f6;
const GIGABYTE = 2 ** 30;

export interface HugepagePool {
  folder: string;
  megabytesEach: number;
  total: number;
  /** Neither in use nor promised to a process. */
  free: number;
}

export function numaNodes(root = ''): number[] {
  const folders = listFolder(root + NODES).filter((name) => /^node\d+$/.test(name));
  return folders.map((name) => Number(name.slice('node'.length)));
}

/** Of one NUMA node, or else of the machine. Those of the smallest pages come first. */
export function hugepagePools(root = '', node?: number): HugepagePool[] {
  const parent = node === undefined ? HUGEPAGES : `${NODES}/node${node}/hugepages`;
  const pools = listFolder(root + parent).map((name) => {
    const folder = `${parent}/${name}`;
    const count = (what: string): number =>
      Number(readAttribute(`${root}${folder}/${what}_hugepages`) ?? 0);
    const megabytesEach = Number(/\d+/.exec(name)?.[0] ?? 0) / 1024;
    return { folder, megabytesEach, total: count('nr'), free: count('free') - count('resv') };
  });
  return pools.sort((a, b) => a.megabytesEach - b.megabytesEach);
}

export function freeHugepageMegabytes(root = '', node?: number): number {
  return hugepagePools(root, node).reduce((sum, pool) => sum + pool.free * pool.megabytesEach, 0);
}

/** `what` failed for want of hugepages on a node, though other nodes may have plenty. */
export function nodeShortage(operation: string, what: string, node: number): DpdkError {
  const [pool] = hugepagePools('', node);
  const reserve = pool ? `raise the number in ${pool.folder}/nr_hugepages, or ` : '';
  return new DpdkError(
    'ENOMEM',
    operation,
    `${what}, and NUMA node ${node} has ${freeHugepageMegabytes('', node)} MB of hugepages free`,
    `${reserve}use the CPUs, NICs and memory of another node`,
  );
}

function megabytesByNode(settings: EalSettings): number[] {
  return settings.passed.get('--socket-mem')?.[0]?.match(/\d+/g)?.map(Number) ?? [];
}

function wantedMegabytes(settings: EalSettings): number {
  return settings.memory ?? megabytesByNode(settings).reduce((sum, size) => sum + size, 0);
}

/** DPDK cannot start again after finding too little on a node. */
function requireOnEachNode(settings: EalSettings): void {
  if (numaNodes().length === 0) return;
  for (const [node, wanted] of megabytesByNode(settings).entries()) {
    if (wanted <= freeHugepageMegabytes('', node)) continue;
    throw nodeShortage('Eal.init', `--socket-mem asks for ${wanted} MB`, node);
  }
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
  if (hugepages) requireOnEachNode(settings);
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
  // DPDK reserves 64 GB for each page size on each socket, and aligns the parts.
  const span = hugepages
    ? 68 * GIGABYTE * listFolder(HUGEPAGES).length * (numaNodes().length || 1)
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
