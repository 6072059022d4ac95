// From the options of port.start to a configuration that the driver can take.
import { MBUFS_PER_LCORE } from '../mbuf/implicit-pools';
import { DEFAULT_DATA_ROOM, MAX_DATA_ROOM, Mempool } from '../mbuf/mempool';
import * as check from '../support/check';
import type { Device } from './device';
import { driverNamed } from './drivers/table';
import { withNeededOffloads } from './offloads';
import type {
  DescriptorLimits,
  PoolNeeds,
  PortInfo,
  PortOptions,
  RssType,
  RxOffload,
  TxOffload,
} from './types';

export const DEFAULT_MTU = 1500;
/** An Ethernet header with two VLAN tags. */
export const FRAME_OVERHEAD = 22;
/** Room for what a driver puts beside a frame: the CRC, or virtio's header. */
const RX_EXTRA = 12;

/** The data room of an mbuf that receives a whole frame. */
const roomFor = (mtu: number, driver = ''): number =>
  mtu + FRAME_OVERHEAD + RX_EXTRA + (driverNamed(driver)?.rxHeadroom ?? 0);

export const largestMtu = (driver: string): number =>
  (driverNamed(driver)?.maxDataRoom ?? Infinity) - roomFor(0, driver);

export interface RssPlan {
  types: RssType[];
  key: Uint8Array | undefined;
  reta: number[] | undefined;
}

export interface PortPlan {
  rxQueues: number;
  txQueues: number;
  rxDescriptors: number;
  txDescriptors: number;
  mtu: number | undefined;
  rxOffloads: RxOffload[];
  txOffloads: TxOffload[];
  rss: RssPlan | undefined;
  rxInterrupts: boolean;
  pool: Mempool | undefined;
}

const KEYS = [
  'rxQueues',
  'txQueues',
  'rxDescriptors',
  'txDescriptors',
  'mtu',
  'rxOffloads',
  'txOffloads',
  'rss',
  'rxInterrupts',
  'pool',
] as const;

/** The options that give this plan again. */
export const optionsOf = (plan: PortPlan): PortOptions =>
  Object.fromEntries(KEYS.map((key) => [key, plan[key]]));

function supported<T>(name: string, value: unknown, have: readonly T[], driver: string): T[] {
  return check.list(name, value, (item, wanted) => {
    if (have.includes(wanted as T)) return wanted as T;
    throw check.outOfRange(item, `one that ${driver} has (${have.join(', ') || 'none'})`, wanted);
  });
}

export function planRss(
  info: PortInfo,
  value: unknown,
  rxQueues: number,
  currentTypes = info.rssTypes.filter((type) => !/Sctp/.test(type)),
): RssPlan {
  const given = check.options('rss', value, ['types', 'key', 'reta']);
  if (info.rssTypes.length === 0) throw new RangeError(`rss: ${info.driver} has no RSS`);
  const key = check.optional(check.bytes, 'rss.key', given.key);
  if (key) check.integer('the length of rss.key', key.length, info.rssKeySize, info.rssKeySize);
  if (given.reta !== undefined && info.retaSize === 0) {
    throw new RangeError(`rss.reta: ${info.driver} has no redirection table`);
  }
  const queue = (name: string, entry: unknown): number =>
    check.integer(name, entry, 0, rxQueues - 1);
  return {
    types: supported('rss.types', given.types ?? currentTypes, info.rssTypes, info.driver),
    key: key && Uint8Array.from(key),
    reta:
      given.reta === undefined
        ? undefined
        : check.list('rss.reta', given.reta, queue, 1, info.retaSize),
  };
}

function planQueues(info: PortInfo, rx: unknown, tx: unknown): [number, number] {
  const limit = `the limit of this ${info.driver} port`;
  const { queues } = driverNamed(info.driver) ?? {};
  const [paired, fixed] = [queues === 'paired', queues === 'fixed'];
  if (queues === 'all') {
    const all = (name: string, value: unknown, count: number): number =>
      check.integer(name, value ?? count, count, count, `as the arguments of ${info.driver} say`);
    return [all('rxQueues', rx, info.maxRxQueues), all('txQueues', tx, info.maxTxQueues)];
  }
  const wantedTx = check.optional(check.integer, 'txQueues', tx, 0, info.maxTxQueues, limit);
  const rxDefault = fixed ? info.maxRxQueues : paired ? (wantedTx ?? 1) : 1;
  const rxQueues = check.integer('rxQueues', rx ?? rxDefault, 0, info.maxRxQueues, limit);
  const txQueues = wantedTx ?? Math.min(fixed ? Infinity : rxQueues || 1, info.maxTxQueues);
  if (paired && rxQueues !== txQueues) {
    throw check.outOfRange(
      'txQueues',
      `equal to rxQueues (${rxQueues}) on ${info.driver}`,
      txQueues,
    );
  }
  if (rxQueues + txQueues === 0) throw new RangeError('rxQueues and txQueues cannot both be 0');
  return [rxQueues, txQueues];
}

function fitDescriptors(name: string, value: unknown, { min, max }: DescriptorLimits): number {
  return Math.min(Math.max(check.integer(name, value ?? 1024, 1, 32768), min), max || Infinity);
}

export function planPort(info: PortInfo, device: Device, options: unknown): PortPlan {
  const given = check.options('options', options, KEYS);
  const { driver } = info;
  const [rxQueues, txQueues] = planQueues(info, given.rxQueues, given.txQueues);
  const maxMtu = Math.min(info.maxMtu, MAX_DATA_ROOM - roomFor(0, driver));
  const spreads = given.rss !== undefined || (rxQueues > 1 && info.rssTypes.length > 0);
  const plan: PortPlan = {
    rxQueues,
    txQueues,
    rxDescriptors: fitDescriptors('rxDescriptors', given.rxDescriptors, info.rxDescriptors),
    txDescriptors: fitDescriptors('txDescriptors', given.txDescriptors, info.txDescriptors),
    mtu: check.optional(
      check.integer,
      'mtu',
      given.mtu,
      info.minMtu,
      maxMtu,
      `the range of ${driver}`,
    ),
    rxOffloads: supported('rxOffloads', given.rxOffloads ?? [], info.rxOffloads, driver),
    txOffloads: withNeededOffloads(
      supported('txOffloads', given.txOffloads ?? [], info.txOffloads, driver),
      info,
    ),
    rss: spreads ? planRss(info, given.rss ?? {}, rxQueues) : undefined,
    rxInterrupts: check.boolean('rxInterrupts', given.rxInterrupts ?? false),
    pool: given.pool === undefined ? undefined : check.instance('pool', given.pool, Mempool),
  };
  if (plan.pool) adaptToPool(plan, plan.pool, info, device);
  return plan;
}

/** Frames longer than an mbuf travel as chains, which most drivers must be told to expect. */
function adaptToPool(plan: PortPlan, pool: Mempool, info: PortInfo, device: Device): void {
  if (pool.dataRoom < device.minDataRoom) {
    const expected = `at least ${device.minDataRoom} for ${device.name}`;
    throw check.outOfRange('pool.dataRoom', expected, pool.dataRoom);
  }
  const whole = roomFor(plan.mtu ?? DEFAULT_MTU, info.driver);
  if (pool.dataRoom >= whole) return;
  if (driverNamed(info.driver)?.maxDataRoom) {
    const expected = `at least ${whole}, as ${info.driver} takes no chains`;
    throw check.outOfRange('pool.dataRoom', expected, pool.dataRoom);
  }
  const add = <T>(wanted: T[], have: readonly T[], offload: T): void => {
    if (have.includes(offload) && !wanted.includes(offload)) wanted.push(offload);
  };
  add(plan.rxOffloads, info.rxOffloads, 'scatter');
  add(plan.txOffloads, info.txOffloads, 'multiSegs');
}

export function poolNeeds(plan: PortPlan, device: Device): PoolNeeds {
  const frame = roomFor(plan.mtu ?? DEFAULT_MTU, device.driver);
  const lcores = Math.max(plan.rxQueues, plan.txQueues);
  // What software flow rules send to a queue waits there beside what a NIC's ring holds.
  const steered = device.physical && plan.rxQueues > 1 ? Math.max(plan.rxDescriptors, 1024) : 0;
  return {
    size:
      plan.rxQueues * (plan.rxDescriptors + steered) +
      plan.txQueues * plan.txDescriptors +
      (lcores + 1) * MBUFS_PER_LCORE +
      device.heldMbufs,
    dataRoom: Math.max(DEFAULT_DATA_ROOM, frame, device.minDataRoom),
  };
}
