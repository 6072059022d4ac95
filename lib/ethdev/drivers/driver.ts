// What the table says of one driver.
import { native } from '../../support/addon';
import type { Quirks } from '../../support/boundary';
import type { Device } from '../device';
import type { Rule, Values } from './arguments';

export interface Driver {
  /** As `port.info.driver` has it. */
  name: string;
  /** Matches the start of the name of a virtual device of this driver. */
  prefix?: RegExp;
  /** Each argument that it takes. */
  keys: Record<string, Rule>;
  /** Those that may come more than once. */
  repeatable?: readonly string[];
  /** Those that may come without a value. */
  switches?: readonly string[];
  /** Of a device's name. Default 31. */
  maxNameLength?: number;
  /** As many Rx as Tx queues; by default those that its arguments gave it; or always those. */
  queues?: 'paired' | 'fixed' | 'all';
  /** The largest mbufs that it can use, and the bytes of each that it leaves before a frame. */
  maxDataRoom?: number;
  rxHeadroom?: number;
  /** Beyond `USUAL_QUIRKS`. native/ethdev/quirks.h explains each. */
  quirks?: Partial<Quirks>;
  /** Whether it maps the memory of its pool as it starts, so that the pool may not grow. */
  mapsPool?: boolean;
  /** Whether it drives hardware, whose word on isolation can be trusted. */
  isNic?: boolean;
  /** The kernel keeps the device, and gets what an isolated port's rules do not match. */
  sharesWithKernel?: boolean;
  /** A flow rule matches only packets whose last known header is its pattern's last. */
  filesByPacketType?: boolean;
  /** Whether a rule's `rss` action sets the whole port's RSS, and turns that off when destroyed. */
  hasOneRss?: boolean;
  /** What most often mends a failed probe. */
  remedy?: string;
  /** Checks the arguments against each other and the machine, and notes what follows from them. */
  refine?(device: Device, values: Values): void | Promise<void>;
}

/** What holds of most drivers. */
export const USUAL_QUIRKS: Quirks = {
  keepsAllQueues: false,
  takesChains: false,
  loopback: false,
  ignoresMac: false,
  tap: false,
  packetSocket: false,
  cutsOverlongFrames: false,
  noRxInterrupts: false,
  borrowsInterface: false,
  needsWholeBursts: true,
  freesSent: false,
  leavesUnfinished: false,
  faultyTxOffloads: false,
  minFrame: 0,
  maxSegments: 0,
  setsUpQueuesOnce: false,
  reclaimsInBursts: false,
};

/** For a driver that is not in the table. Some of Intel's NICs hang on a shorter frame. */
export const UNCHECKED_QUIRKS: Quirks = { ...USUAL_QUIRKS, minFrame: 17 };

/** Whether the DPDK in use is that release, such as 24.11, or a later one. */
export function dpdkFrom(release: number): boolean {
  return Number(/\d+\.\d+/.exec(native().linkedDpdk().version)?.[0]) >= release;
}
