import {
  DEFAULT_MEMORY,
  freeHugepageMegabytes,
  hugepagePools,
  LEAST_HUGE_MEMORY,
  lockableMegabytes,
  type HugepagePool,
} from '../../eal/memory';
import { fine, warning, type Finding, type Mend } from './finding';
import { asRoot, writeAsRoot } from './shell';

const WITHOUT = 'Ordinary pages work, but more slowly';

function reserving(pool: HugepagePool): Mend {
  // The file takes the new total, and other programs hold those that are not free.
  const total = pool.total + Math.ceil(DEFAULT_MEMORY / pool.megabytesEach);
  return {
    remedy: `set ${DEFAULT_MEMORY} MB aside, until the next boot`,
    commands: [writeAsRoot(`${pool.folder}/nr_hugepages`, `${total}`)],
  };
}

export function hugepages(root: string): Finding {
  const pools = hugepagePools(root);
  const [smallest] = pools;
  if (!smallest) {
    const remedy = 'use a kernel built with CONFIG_HUGETLBFS';
    return warning('hugepages', `the kernel has none. ${WITHOUT}`, { remedy });
  }
  const free = freeHugepageMegabytes(root);
  const reserved = pools
    .filter((pool) => pool.total > 0)
    .map((pool) => `${pool.free} of ${pool.total} pages of ${pool.megabytesEach} MB`);
  const summary = reserved.length > 0 ? `${free} MB free: ${reserved.join(', ')}` : 'none reserved';
  if (free >= LEAST_HUGE_MEMORY) return fine('hugepages', summary);
  return warning('hugepages', `${summary}. ${WITHOUT}`, reserving(smallest));
}

/** What keeps a NIC on this NUMA node from starting, when the EAL would choose hugepages. */
export function nodeObstacle(root: string, node: number | undefined): [string, Mend] | undefined {
  const [smallest] = hugepagePools(root, node);
  const free = freeHugepageMegabytes(root, node);
  if (!smallest || free > 0 || freeHugepageMegabytes(root) < LEAST_HUGE_MEMORY) return undefined;
  return [`its NUMA node ${node} has no free hugepages`, reserving(smallest)];
}

export function memlock(root: string): Finding {
  const allowed = lockableMegabytes(root);
  if (allowed === Infinity) return fine('memlock', 'unlimited');
  const free = freeHugepageMegabytes(root);
  const needed = free >= LEAST_HUGE_MEMORY ? free : DEFAULT_MEMORY;
  if (allowed >= needed) return fine('memlock', `${allowed} MB`);
  return warning('memlock', `${allowed} MB, and a NIC on VFIO may lock ${needed} MB`, {
    remedy: 'lift the limit for this shell, or set LimitMEMLOCK=infinity for a service',
    // Unlike ulimit, this can raise the hard limit.
    commands: [`${asRoot('prlimit', '--memlock=unlimited', '--pid')} $$`],
  });
}
