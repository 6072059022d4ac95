import type { Mempool } from '../mbuf/mempool';

type ChecksumOffload =
  | 'ipv4Checksum'
  | 'udpChecksum'
  | 'tcpChecksum'
  | 'sctpChecksum'
  | 'outerIpv4Checksum'
  | 'outerUdpChecksum';

export type RxOffload =
  ChecksumOffload | 'vlanStrip' | 'qinqStrip' | 'scatter' | 'timestamp' | 'rssHash';

export type TxOffload = ChecksumOffload | 'vlanInsert' | 'qinqInsert' | 'tcpTso' | 'multiSegs';

export type RssType =
  | `ipv${4 | 6}${'' | 'Fragment' | 'Tcp' | 'Udp' | 'Sctp' | 'Other'}`
  | `ipv6${'' | 'Tcp' | 'Udp'}Ex`;

export interface DescriptorLimits {
  readonly min: number;
  readonly max: number;
  readonly align: number;
}

/** What the driver can do (`rte_eth_dev_info_get`). */
export interface PortInfo {
  /** Such as `'net_tap'`. */
  readonly driver: string;
  /** The device's NUMA node, where it has one. */
  readonly socket: number | undefined;
  readonly maxRxQueues: number;
  readonly maxTxQueues: number;
  readonly minMtu: number;
  readonly maxMtu: number;
  readonly rxDescriptors: DescriptorLimits;
  readonly txDescriptors: DescriptorLimits;
  readonly rxOffloads: readonly RxOffload[];
  readonly txOffloads: readonly TxOffload[];
  /** Empty when the driver has no RSS. */
  readonly rssTypes: readonly RssType[];
  readonly rssKeySize: number;
  readonly retaSize: number;
}

export interface RssOptions {
  /** Default: those of `info.rssTypes` that hash addresses, TCP and UDP. */
  types?: readonly RssType[];
  /** `info.rssKeySize` bytes. */
  key?: Uint8Array;
  /** Rx queue numbers, repeated to fill the driver's table. */
  reta?: readonly number[];
}

export interface Rss {
  types: RssType[];
  key: Buffer;
  reta: number[];
}

export interface PortOptions {
  /** Default 1, or all for net_pcap and net_af_packet, whose devargs set the number. */
  rxQueues?: number;
  /** Default: as many as Rx queues. A graph takes one for each lcore that sends here. */
  txQueues?: number;
  /** Per queue, fitted to the driver's limits. Default 1024. */
  rxDescriptors?: number;
  txDescriptors?: number;
  /** Default 1500. */
  mtu?: number;
  rxOffloads?: readonly RxOffload[];
  txOffloads?: readonly TxOffload[];
  /** On by default with several Rx queues, where the driver has it. */
  rss?: RssOptions;
  /** Lets an lcore with `idle: 'interrupt'` sleep on the Rx queues, where the driver can. */
  rxInterrupts?: boolean;
  /** Where received packets and those of `send` go. Default: a pool of the port's own. */
  pool?: Mempool;
}

/** How a port was last started. */
export interface PortConfig {
  readonly rxQueues: number;
  readonly txQueues: number;
  readonly rxDescriptors: number;
  readonly txDescriptors: number;
  readonly rxOffloads: readonly RxOffload[];
  readonly txOffloads: readonly TxOffload[];
  /** Whether they were asked for, and the driver gave each Rx queue its own. */
  readonly rxInterrupts: boolean;
  readonly pool: Mempool;
}

/** What a pool must offer one port. For a shared pool, add the sizes. */
export interface PoolNeeds {
  size: number;
  dataRoom: number;
}

export interface Link {
  up: boolean;
  /** In Mbit/s; 0 when down or unknown. */
  speed: number;
  fullDuplex: boolean;
}

export interface PortStats {
  rxPackets: number;
  rxBytes: number;
  rxErrors: number;
  /** Dropped by the device because a queue was full. */
  rxMissed: number;
  rxNoMbuf: number;
  txPackets: number;
  txBytes: number;
  txErrors: number;
}

export interface ReceiveOptions {
  queue?: number;
  max?: number;
}

export interface ReceivedFrame {
  frame: Buffer;
  /** From a `mark` action. */
  mark: number | undefined;
  /** From a `flag` or `mark` action. */
  flagged: boolean;
  /** From a `set_meta` action. */
  meta: number | undefined;
  rssHash: number | undefined;
}
