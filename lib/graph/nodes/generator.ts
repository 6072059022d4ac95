import { types } from 'node:util';
import { MBUFS_IN_TX_RINGS, MBUFS_PER_LCORE } from '../../mbuf/implicit-pools';
import { DEFAULT_DATA_ROOM, MAX_DATA_ROOM, Mempool } from '../../mbuf/mempool';
import { addressOf, checkPrefix, formatAddress, type Prefix } from '../../support/address';
import { Packet } from '../../packet/packet';
import type { FrameTemplate } from '../../support/boundary';
import * as check from '../../support/check';
import { INTERNAL } from '../../support/internal';
import { checkMac, formatMac } from '../../support/mac';
import {
  checkBurst,
  describeNode,
  singleEdge,
  type Known,
  type NodeDefinition,
} from '../definition';

/** UDP packets with valid checksums and a payload of zeros. */
export interface UdpFlow {
  /** An address, or a prefix from which each packet gets a random one. */
  src: string;
  /** As `src`, and of the same family. */
  dst: string;
  /** Default 1024. */
  srcPort?: number;
  /** Default 9. */
  dstPort?: number;
  /** The TTL or hop limit. Default 64. */
  ttl?: number;
  /** Bytes in the frame, without CRC. Default 64. */
  length?: number;
  /** Default 02:00:00:00:00:01. */
  srcMac?: string;
  /** Default 02:00:00:00:00:02. */
  dstMac?: string;
}

/** Options of `nodes.generator`. */
export interface GeneratorOptions<Next extends string = string> {
  /** Whole frames or flows, used in turn. */
  packets: readonly (Uint8Array | UdpFlow)[];
  /** Packets in all, shared between the lcores. Default: no end. */
  count?: number;
  /** Packets a second, shared between the lcores. Default: as fast as possible. */
  rate?: number;
  /** The most packets made at a time, up to 256. Default 32. */
  burst?: number;
  /** The same seed gives the same random addresses. Default 1. */
  seed?: number;
  /** Default: a pool of its own. */
  pool?: Mempool;
  /** The name of the node that its packets go on to. */
  next: Next;
}

const FLOW_KEYS = [
  'src',
  'dst',
  'srcPort',
  'dstPort',
  'ttl',
  'length',
  'srcMac',
  'dstMac',
] as const;
const HIGHEST_RATE = 1e12;

/** Clears the bits past the prefix length, and returns them as a mask. */
function takeHostBits(prefix: Prefix): number[] {
  return Array.from(addressOf(prefix), (byte, i) => {
    const host = 0xff >> Math.min(Math.max(prefix.length - 8 * i, 0), 8);
    prefix.bytes[i] = byte & ~host;
    return host;
  });
}

function flowTemplate(name: string, value: unknown): FrameTemplate {
  const given = check.options(name, value, FLOW_KEYS);
  const src = checkPrefix(`${name}.src`, given.src);
  const dst = checkPrefix(`${name}.dst`, given.dst);
  if (src.family !== dst.family)
    throw check.outOfRange(`${name}.dst`, `IPv${src.family}, as src is`, given.dst);
  const random = [...takeHostBits(src), ...takeHostBits(dst)];
  const mac = (key: 'srcMac' | 'dstMac', usual: string): string =>
    formatMac(checkMac(`${name}.${key}`, given[key] ?? usual));
  const addresses = { src: formatAddress(addressOf(src)), dst: formatAddress(addressOf(dst)) };
  const ttl = check.integer(`${name}.ttl`, given.ttl ?? 64, 0, 255);
  const headers = src.family === 4 ? 42 : 62;
  const bytes = Packet.build({
    eth: { src: mac('srcMac', '02:00:00:00:00:01'), dst: mac('dstMac', '02:00:00:00:00:02') },
    ...(src.family === 4
      ? { ipv4: { ...addresses, ttl } }
      : { ipv6: { ...addresses, hopLimit: ttl } }),
    udp: {
      srcPort: check.integer(`${name}.srcPort`, given.srcPort ?? 1024, 0, 65535),
      dstPort: check.integer(`${name}.dstPort`, given.dstPort ?? 9, 0, 65535),
    },
    payload: new Uint8Array(
      check.integer(`${name}.length`, given.length ?? 64, headers, MAX_DATA_ROOM) - headers,
    ),
  }).toBuffer();
  return { bytes, randomBits: Uint8Array.from(random.some(Boolean) ? random : []) };
}

function template(name: string, value: unknown): FrameTemplate {
  if (!types.isUint8Array(value)) return flowTemplate(name, value);
  check.integer(`the length of ${name}`, value.length, 14, MAX_DATA_ROOM);
  return { bytes: Uint8Array.from(value), randomBits: new Uint8Array() };
}

function checkRate(name: string, value: unknown): number {
  if (typeof value === 'number' && value > 0 && value <= HIGHEST_RATE) return value;
  const make = typeof value === 'number' ? check.outOfRange : check.wrongType;
  throw make(name, `a positive number of packets a second, at most ${HIGHEST_RATE}`, value);
}

/** A source that makes packets. They have no port until a route node or `tx({ port })` gives one. */
export function generator<const Next extends string>(
  options: GeneratorOptions<Next>,
): NodeDefinition<Known<Next>> {
  const given = check.options('options', options, [
    'packets',
    'count',
    'rate',
    'burst',
    'seed',
    'pool',
    'next',
  ]);
  const frames = check.list('packets', given.packets, template, 1);
  const settings = {
    frames,
    count: check.optional(check.integer, 'count', given.count, 0, Number.MAX_SAFE_INTEGER),
    rate: check.optional(checkRate, 'rate', given.rate),
    burst: checkBurst(given.burst),
    seed: check.integer('seed', given.seed ?? 1, 0, 2 ** 32 - 1),
  };
  const shared = given.pool === undefined ? undefined : check.instance('pool', given.pool, Mempool);
  const dataRoom = frames.reduce(
    (most, { bytes }) => Math.max(most, bytes.length),
    DEFAULT_DATA_ROOM,
  );

  return describeNode('generator', {
    source: true,
    edges: singleEdge(given.next),
    prepare(context) {
      const { name, lcoreCount } = context;
      const working = lcoreCount * MBUFS_PER_LCORE;
      const forTxRings = lcoreCount * MBUFS_IN_TX_RINGS;
      const pool = shared ?? context.pool(settings, { name, working, forTxRings, dataRoom });
      return {
        settings: { ...settings, pool: pool[INTERNAL].use('graph.start') },
        leaving: context.arriving.map(() => new Set()),
      };
    },
  });
}
