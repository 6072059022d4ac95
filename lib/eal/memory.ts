import { totalmem } from 'node:os';
import { DpdkError } from '../support/errors';
import { listFolder, readAttribute } from '../support/sysfs';
import type { EalSettings } from './settings';

/** Without hugepages this much is set aside, and only what is used becomes resident. */
export const DEFAULT_MEMORY = 1024;
/** Fewer free hugepages than this would not hold the pools of a few ports. */
const LEAST_HUGE_MEMORY = 64;

function freeHugepageMegabytes(): number {
  const root = '/sys/kernel/mm/hugepages';
  let total = 0;
  for (const folder of listFolder(root)) {
    const count = (name: string): number => Number(readAttribute(`${root}/${folder}/${name}`) ?? 0);
    const kilobytes = Number(/\d+/.exec(folder)?.[0] ?? 0);
    total += ((count('free_hugepages') - count('resv_hugepages')) * kilobytes) / 1024;
  }
  return total;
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
      `reserve some with "dpdk-hugepages.py --setup ${Math.max(wanted, 1024)}M", or do without`,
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
