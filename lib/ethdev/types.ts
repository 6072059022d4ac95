import type { Mempool } from '../mbuf/mempool';
import type { RssType, RxOffload, TxOffload } from '../support/boundary';
import type { DpdkError } from '../support/errors';

export type { RssType, RxOffload, TxOffload };

/** How many descriptors a queue may have (`rte_eth_desc_lim`). */
export interface DescriptorLimits {
  /** The fewest. */
  readonly min: number;
  /** The most. */
  readonly max: number;
  /** The number is a multiple of this. */
  readonly align: number;
}

/** What the driver can do (`rte_eth_dev_info_get`). */
export interface PortInfo {
  /** Such as `'net_tap'`. */
  readonly driver: string;
  /** Whether node-dpdk knows this driver's arguments, limits and faults, and guards against them. */
  readonly checked: boolean;
  /** The device's NUMA node, where it has one. */
  readonly socket: number | undefined;
  /** The most Rx queues. */
  readonly maxRxQueues: number;
  /** The most Tx queues. */
  readonly maxTxQueues: number;
  /** The smallest MTU, in bytes. */
  readonly minMtu: number;
  /** The largest MTU, in bytes. */
  readonly maxMtu: number;
  /** The limits for each Rx queue. */
  readonly rxDescriptors: DescriptorLimits;
  /** The limits for each Tx queue. */
  readonly txDescriptors: DescriptorLimits;
  /** The Rx offloads that the driver has. */
  readonly rxOffloads: readonly RxOffload[];
  /** The Tx offloads that the driver has. */
  readonly txOffloads: readonly TxOffload[];
  /** Empty when the driver has no RSS. */
  readonly rssTypes: readonly RssType[];
  /** The bytes of an RSS key. */
  readonly rssKeySize: number;
  /** The entries of the redirection table. */
  readonly retaSize: number;
}

/** Options of `port.setRss`, and the `rss` of `port.start`. */
export interface RssOptions {
  /** Default: those of `info.rssTypes` that hash addresses, TCP and UDP. */
  types?: readonly RssType[];
  /** `info.rssKeySize` bytes. */
  key?: Uint8Array;
  /** Rx queue numbers, repeated to fill the driver's table. */
  reta?: readonly number[];
}

/** A port's RSS settings, as its driver reports them. */
export interface Rss {
  /** The kinds of packet that are hashed. */
  types: RssType[];
  /** The hash key. */
  key: Buffer;
  /** The redirection table: an Rx queue for each entry. */
  reta: number[];
}

/** Options of `port.start`. */
export interface PortOptions {
  /** Default 1, or all for net_pcap and net_af_packet, whose devargs set the number. */
  rxQueues?: number;
  /** Default: as many as Rx queues. A graph takes one for each lcore that sends here. */
  txQueues?: number;
  /** Per queue, fitted to the driver's limits. Default 1024. */
  rxDescriptors?: number;
  /** As `rxDescriptors`, for each Tx queue. */
  txDescriptors?: number;
  /** Default 1500, or less where the device or the kernel interface behind it allows less. */
  mtu?: number;
  /** Those of `info.rxOffloads` to turn on. */
  rxOffloads?: readonly RxOffload[];
  /** Those of `info.txOffloads` to turn on. */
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
  /** The number of Rx queues. */
  readonly rxQueues: number;
  /** The number of Tx queues. */
  readonly txQueues: number;
  /** Of each Rx queue, as fitted to the driver's limits. */
  readonly rxDescriptors: number;
  /** Of each Tx queue, as fitted to the driver's limits. */
  readonly txDescriptors: number;
  /** The Rx offloads that are on. */
  readonly rxOffloads: readonly RxOffload[];
  /** The Tx offloads that are on. */
  readonly txOffloads: readonly TxOffload[];
  /** Those that software does in the driver's place, when a packet asks for them. */
  readonly softwareOffloads: readonly TxOffload[];
  /** Whether they were asked for, and the driver gave each Rx queue its own. */
  readonly rxInterrupts: boolean;
  /** Where received packets and those of `send` go. */
  readonly pool: Mempool;
}

/** What a pool must offer one port. For a shared pool, add the sizes. */
export interface PoolNeeds {
  /** The number of mbufs: the pool's `capacity`. */
  size: number;
  /** Bytes of packet that each mbuf must hold. */
  dataRoom: number;
}

/** The state of a port's link (`rte_eth_link`). */
export interface Link {
  /** Whether the link is up. */
  up: boolean;
  /** In Mbit/s; 0 when down or unknown. */
  speed: number;
  /** Whether it sends and receives at once. */
  fullDuplex: boolean;
}

/** The events of a `Port`. */
export interface PortEvents {
  /** The state of the link changed. */
  link: [link: Link];
  /** Once, when the device has gone or the kernel wants it back. The port is then fit only to close. */
  removed: [];
  /** The device has a fault. It is being reset, or its driver is mending it by itself. */
  recovering: [by: 'reset' | 'driver'];
  /** The port is back as it was before the fault, with its flows. */
  recovered: [];
  /** The port could not be brought back, and `removed` follows. With no listener, this becomes a process warning. */
  recoveryFailed: [error: DpdkError];
}

/** What `port.stats()` gives (`rte_eth_stats`). */
export interface PortStats {
  /** Packets received. */
  rxPackets: number;
  /** Bytes received. */
  rxBytes: number;
  /** Received packets that were faulty. */
  rxErrors: number;
  /** Dropped by the device because a queue was full. */
  rxMissed: number;
  /** Times that the driver found no mbuf to receive into. */
  rxNoMbuf: number;
  /** Packets sent. */
  txPackets: number;
  /** Bytes sent. */
  txBytes: number;
  /** Packets that the driver failed to send. */
  txErrors: number;
}

/** What `port.offloadStats()` gives: packets that asked for Tx offloads, by who did the work. */
export interface OffloadStats {
  /** All of it was left to the driver. */
  inDriver: number;
  /** Software did some or all of it. */
  inSoftware: number;
}

/** Options of `port.send`, which hold for each of its frames. */
export interface SendOptions {
  /** The Tx queue. Default: the first that is free. */
  queue?: number;
  /** For egress rules to match. */
  meta?: number;
  /** A VLAN tag to insert. The id is its low 12 bits. */
  vlanTci?: number;
  /** An 802.1ad tag to insert in front of that one. */
  outerVlanTci?: number;
  /** Computes the IPv4 header's checksum. */
  txIpChecksum?: boolean;
  /** Computes the checksum of TCP, UDP or SCTP. */
  txL4Checksum?: boolean;
  /** Cuts TCP into segments with at most this many bytes of data, each with its checksums. */
  txSegmentSize?: number;
}

/** Options of `port.receive`. */
export interface ReceiveOptions {
  /** The Rx queue. Default 0. */
  queue?: number;
  /** The most frames to take. Default 256. */
  max?: number;
}

/** A frame, with what its mbuf said of it. */
export interface ReceivedFrame {
  /** A copy of its bytes. */
  frame: Buffer;
  /** From a `mark` action. */
  mark: number | undefined;
  /** From a `flag` or `mark` action. */
  flagged: boolean;
  /** From a `set_meta` action. */
  meta: number | undefined;
  /** Where the driver or a flow rule computed one. */
  rssHash: number | undefined;
  /** The VLAN tag that the port stripped from `frame`. The id is its low 12 bits. */
  vlanTci?: number | undefined;
  /** The stripped tag that was in front of that one. */
  outerVlanTci?: number | undefined;
  /** Whether the IPv4 header's checksum is right. Undefined unless the port checked. */
  rxIpChecksumValid?: boolean | undefined;
  /** The same for the checksum of TCP, UDP or SCTP. */
  rxL4ChecksumValid?: boolean | undefined;
  /** When it arrived, in the units of the driver's clock, where the driver tells. */
  rxTimestamp?: number | undefined;
  /** Where the sender left a run of segments as one frame, the bytes of data in each. */
  txSegmentSize?: number | undefined;
}
