import * as check from '../support/check';
import type { LcoreMap } from './lcores';
import { LOG_LEVELS, type LogLevel, type LogRule } from './log';

/** Options of `Eal.init`. */
export interface EalOptions {
  /** Virtual devices in DPDK's syntax, such as `'net_tap0,iface=lan'`. */
  vdevs?: readonly string[];
  /**
   * NICs, each with optional devargs: PCI addresses, `vmbus:UUID` or `auxiliary:NAME`.
   * Or `'all'`, for every PCI NIC that is bound for DPDK.
   */
  pci?: readonly string[] | 'all';
  /** Default: use them if the machine has enough free. */
  hugepages?: boolean;
  /** In MB. Without hugepages, the most that pools may take (default 1024). With, taken at start. */
  memory?: number;
  /** Opens DPDK's telemetry socket, for `dpdk-telemetry.py`. Default false. */
  telemetry?: boolean;
  /** The least severe level that becomes a `log` event. Default `'info'`. */
  logLevel?: LogLevel;
  /** Lets this user and root attach, as `node-dpdk top` does, by a Unix socket. Default true. */
  inspect?: boolean;
}

/** What either form of Eal.init asks for. */
export interface EalSettings {
  vdevs: string[];
  pci: string[] | 'all';
  blockedPci: string[];
  hugepages?: boolean;
  memory?: number;
  lcores?: LcoreMap;
  mainLcore?: number;
  logLevel: LogLevel;
  logRules: LogRule[];
  inspect: boolean;
  /** Checked arguments for rte_eal_init itself, by option. */
  passed: Map<string, string[]>;
}

/** Whether it names a NIC that is not on the PCI bus. */
export const isOnOtherBus = (devargs: string): boolean => /^(vmbus|auxiliary):/.test(devargs);

export function checkMemory(name: string, value: unknown): number {
  return check.integer(name, value, 16, 2 ** 24, 'megabytes of memory');
}

export function settingsFromOptions(name: string, value: unknown): EalSettings {
  const given = check.options(name, value, [
    'vdevs',
    'pci',
    'hugepages',
    'memory',
    'telemetry',
    'logLevel',
    'inspect',
  ]);
  const telemetry = check.boolean('telemetry', given.telemetry ?? false);
  return {
    vdevs: check.list('vdevs', given.vdevs ?? [], check.string),
    pci: given.pci === 'all' ? 'all' : check.list('pci', given.pci ?? [], check.string),
    blockedPci: [],
    hugepages: check.optional(check.boolean, 'hugepages', given.hugepages),
    memory: check.optional(checkMemory, 'memory', given.memory),
    logLevel: check.oneOf('logLevel', given.logLevel ?? 'info', LOG_LEVELS),
    logRules: [],
    inspect: check.boolean('inspect', given.inspect ?? true),
    passed: new Map(telemetry ? [['--telemetry', ['--telemetry']]] : []),
  };
}
