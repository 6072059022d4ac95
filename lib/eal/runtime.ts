// DPDK's EAL starts once per process. The first Eal.init starts it and later ones join it.
import { native } from '../support/addon';
import { requireDescriptors } from '../support/descriptors';
import { DpdkError } from '../support/errors';
import { allowedCpus } from './cpus';
import { applyLogLevels } from './log';
import {
  chooseHugepages,
  DEFAULT_MEMORY,
  lowFreeAddress,
  requireHugetlbfs,
  requireLockable,
} from './memory';
import type { EalSettings } from './settings';
import { requireTelemetryFolder } from './telemetry-folder';

/** What the EAL runs with. */
export interface EalInfo {
  /** Such as `'22.11.11'`. */
  readonly version: string;
  /** Whether DPDK's memory is in hugepages. */
  readonly hugepages: boolean;
  /** Whether devices are given physical or virtual addresses. */
  readonly iovaMode: 'pa' | 'va';
  /** The rate of the clock that graph statistics count cycles with. */
  readonly cyclesPerSecond: number;
}

/** What the NICs that a program may use ask of DPDK's start. */
export interface NicNeeds {
  hasNic: boolean;
  physicalAddresses: boolean;
}

/** Puts the PCI bus in allow-list mode with nothing on the list, so that hot-plug stays possible. */
const NO_SUCH_PCI_DEVICE = 'ffff:ff:1f.7';

/** With room to spare, as there is no second try. */
const STARTING_DESCRIPTORS = 24;

/** Options that a later Eal.init may vary, as they change nothing that a program can observe. */
const HARMLESS = ['--file-prefix', '-n', '-r', '--legacy-mem', '--single-file-segments'];

const CONFLICTS = [
  ['--legacy-mem', '--match-allocations'],
  ['--single-file-segments', '--huge-unlink'],
] as const;

function checkCombination({ passed, memory }: EalSettings, hugepages: boolean): void {
  for (const [one, other] of CONFLICTS) {
    if (passed.has(one) && passed.has(other))
      throw new RangeError(`give ${one} or ${other}, not both`);
  }
  if (memory !== undefined && passed.has('--socket-mem')) {
    throw new RangeError('give -m or --socket-mem, not both');
  }
  if (!hugepages && passed.get('--iova-mode')?.[0] === '--iova-mode=pa') {
    throw new RangeError('--iova-mode=pa needs hugepages; reserve some, or use va');
  }
}

function buildArgv(settings: EalSettings, { hasNic, physicalAddresses }: NicNeeds): string[] {
  const { passed, memory } = settings;
  const hugepages = chooseHugepages(settings);
  checkCombination(settings, hugepages);
  // The main lcore only sleeps. DPDK's control threads inherit its CPUs.
  const argv = ['node-dpdk', `--lcores=0@(${allowedCpus().join(',')})`, '-a', NO_SUCH_PCI_DEVICE];

  const hugeFiles =
    hugepages && ['--huge-dir', '--huge-unlink', '--legacy-mem'].some((o) => passed.has(o));
  argv.push(hugepages && !hugeFiles ? '--in-memory' : '--no-shconf');
  // Otherwise each page has a descriptor, and a vhost backend takes eight at most.
  if (hugepages && !hugeFiles && !passed.has('--single-file-segments'))
    argv.push('--single-file-segments');
  if (hugeFiles) {
    requireHugetlbfs(settings);
    // No later process has this prefix, so none would remove the files and free their pages.
    const kept = ['--file-prefix', '--huge-unlink', '--single-file-segments'];
    if (!kept.some((option) => passed.has(option))) argv.push('--huge-unlink');
  }
  const prefix =
    passed.get('--file-prefix')?.[0] ??
    `--file-prefix=node-dpdk${hugeFiles ? `-${process.pid}` : ''}`;
  if (!passed.has('--file-prefix')) argv.push(prefix);
  if (passed.has('--telemetry')) requireTelemetryFolder(prefix.slice('--file-prefix='.length));
  else argv.push('--no-telemetry');

  if (passed.get('--iova-mode')?.[0] === '--iova-mode=pa' && !native().seesPhysicalAddresses()) {
    const reason = '--iova-mode=pa needs physical addresses, which this process may not read';
    throw new DpdkError(
      'EINVAL',
      'Eal.init',
      reason,
      'run as root or with CAP_SYS_ADMIN, or use va',
    );
  }
  if (hugepages) {
    if (memory !== undefined) argv.push('-m', `${memory}`);
  } else {
    // Spare room lets a later Eal.init ask for more, but a NIC would pin all of it. So may the
    // backend of a virtio_user port.
    const shared = settings.vdevs.some((devargs) => /^(net_)?virtio_user/.test(devargs));
    const spare = hasNic || shared ? 0 : DEFAULT_MEMORY;
    argv.push('--no-huge', '-m', `${Math.max(memory ?? DEFAULT_MEMORY, spare)}`);
  }
  // DPDK's buses would ask for these, but see no device until it is hot-plugged.
  if (physicalAddresses && !passed.has('--iova-mode') && hugepages) {
    if (native().seesPhysicalAddresses()) argv.push('--iova-mode=pa');
  }
  if (!passed.has('--base-virtaddr')) {
    const base = lowFreeAddress(hugepages, Math.max(memory ?? 0, DEFAULT_MEMORY));
    argv.push(`--base-virtaddr=0x${base.toString(16)}`);
  }
  return [...argv, ...[...passed.values()].flat()];
}

function requireCompatible(settings: EalSettings, argv: readonly string[]): void {
  const refuse = (difference: string): never => {
    throw new DpdkError(
      'EALREADY',
      'Eal.init',
      `DPDK starts once per process, and it started ${difference}`,
      'pass this option to the first Eal.init, or start a new process',
    );
  };
  const hugepages = !argv.includes('--no-huge');
  checkCombination(settings, hugepages);
  if (settings.hugepages === !hugepages) {
    chooseHugepages(settings);
    refuse(hugepages ? 'with hugepages' : 'without hugepages');
  }
  const reserved = Number(argv[argv.indexOf('-m') + 1]);
  if (!hugepages && (settings.memory ?? 0) > reserved) refuse(`with ${reserved} MB of memory`);
  for (const [option, words] of settings.passed) {
    const text = words.join(' ');
    const holds = text === `--iova-mode=${native().runtimeInfo().iovaMode}`;
    if (!holds && !HARMLESS.includes(option) && !`${argv.join(' ')} `.includes(` ${text} `)) {
      refuse(`without ${text}`);
    }
  }
}

export function requireLockableMemory(): void {
  const { argv } = native().runtimeState();
  requireLockable(argv.includes('--no-huge') ? Number(argv[argv.indexOf('-m') + 1]) : undefined);
}

export async function joinRuntime(settings: EalSettings, needs: NicNeeds): Promise<EalInfo> {
  const { phase, argv } = native().runtimeState();
  if (phase === 'failed') {
    throw new DpdkError(
      'ENOTRECOVERABLE',
      'Eal.init',
      'DPDK failed to start earlier, and can be started only once per process',
      'correct the cause and start a new process',
    );
  }
  if (phase === 'running') {
    requireCompatible(settings, argv);
  } else {
    requireDescriptors(STARTING_DESCRIPTORS, 'Eal.init', 'starting DPDK');
    applyLogLevels(settings.logLevel, settings.logRules);
    await native().startRuntime(buildArgv(settings, needs));
  }
  // Drivers register their log types as the EAL starts.
  applyLogLevels(settings.logLevel, settings.logRules);

  const info = native().runtimeInfo();
  native().setMemoryBudget(info.hugepages ? 0 : (settings.memory ?? 0) * 2 ** 20);
  return Object.freeze({ ...info, version: info.version.replace(/^DPDK /, '') });
}
