import { readFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { outputOf } from './child';
import { onHugepages } from './hugepages';
import { printTable } from './report';
import { sum } from './samples';
import type { Settings } from './suite';

/** Other work above this share of one CPU earns a warning. */
const BUSY_SHARE = 0.1;
const WATCH_MS = 1000;

/** The value of a "name: value" line in a file under /proc. */
export function procField(file: string, name: string): string | undefined {
  return new RegExp(`^${name}\\s*:\\s*(.*)$`, 'm').exec(readFileSync(`/proc/${file}`, 'utf8'))?.[1];
}

/** The CPUs that this process may use. */
export function allowedCpus(): number[] {
  return (procField('self/status', 'Cpus_allowed_list') ?? '0').split(',').flatMap((range) => {
    const [first = 0, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  });
}

function transparentHugepages(): string {
  try {
    const modes = readFileSync('/sys/kernel/mm/transparent_hugepage/enabled', 'utf8');
    return /\[(.*)\]/.exec(modes)?.[1] ?? 'unknown';
  } catch {
    return 'absent';
  }
}

export async function describeMachine({ rounds, seconds }: Settings): Promise<void> {
  const cpu = (name: string): string => procField('cpuinfo', name) ?? 'unknown';
  const flags = cpu('flags').split(' ');
  const traits = [
    `${allowedCpus().length} ${flags.includes('hypervisor') ? 'virtual ' : ''}CPUs`,
    flags.includes('avx512f') ? 'AVX-512' : 'no AVX-512',
  ];
  const reserved = procField('meminfo', 'HugePages_Total') ?? '0';
  printTable(
    'Machine',
    ['item', 'value'],
    [
      ['CPU', `${cpu('model name')} (family ${cpu('cpu family')}, model ${cpu('model')})`],
      ['available', `${traits.join(', ')}, ${Math.round(totalmem() / 2 ** 30)} GB`],
      [
        'hugepages',
        `${reserved} reserved, ${onHugepages() ? 'used by every side' : 'none used'}; transparent: ${transparentHugepages()}`,
      ],
      ['DPDK', await outputOf(['pkg-config', '--modversion', 'libdpdk'])],
      ['Node.js', process.versions.node],
      ['runs', `${rounds} rounds of ${seconds} s; figures are median (min–max)`],
    ],
  );
}

export async function warnIfBusy(): Promise<void> {
  const busyMs = (): number => sum(cpus().map(({ times: t }) => t.user + t.nice + t.sys + t.irq));
  const before = busyMs();
  await sleep(WATCH_MS);
  const share = (busyMs() - before) / WATCH_MS;
  if (share <= BUSY_SHARE) return;
  const use = `other work takes ${Math.round(share * 100)}% of a CPU`;
  console.error(`bench: warning: the machine is not idle (${use}), so figures are unreliable\n`);
}
