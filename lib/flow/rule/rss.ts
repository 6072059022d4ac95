// The rss action (`rte_flow_action_rss`), followed by its queues and its key.
import { FlowStructSize } from '../../support/boundary';
import * as check from '../../support/check';
import type { Codec } from './codec';
import { limitedBytes } from './object-values';
import { type Scanner, Words } from './scanner';
import { hexBytes, integer, nextInteger } from './text-values';

const SIZE = FlowStructSize.rss;
const MAX_QUEUES = 128;
const MAX_KEY = 64;

/** In the order of `rte_eth_hash_function`. */
const FUNCTIONS = ['default', 'toeplitz', 'simple_xor', 'symmetric_toeplitz'] as const;

const IP = [2, 3, 7, 8, 9, 13, 15];
const UDP = [5, 11, 17];
const TCP = [4, 10, 16];
const SCTP = [6, 12];

/** testpmd's word, and the bits of `RTE_ETH_RSS_*`. Groups come first, and are given back first. */
const TYPES = {
  all: ['all', ...IP, ...UDP, ...TCP, ...SCTP, 14, 23, 24, 25, 26, 27, 28, 29, 30, 32, 33, 36],
  none: ['none'],
  ip: ['ip', ...IP],
  udp: ['udp', ...UDP],
  tcp: ['tcp', ...TCP],
  sctp: ['sctp', ...SCTP],
  tunnel: ['tunnel', 19, 20, 21],
  vlan: ['vlan', 25, 26],
  ipv4: ['ipv4', 2],
  ipv4Fragment: ['ipv4-frag', 3],
  ipv4Tcp: ['ipv4-tcp', 4],
  ipv4Udp: ['ipv4-udp', 5],
  ipv4Sctp: ['ipv4-sctp', 6],
  ipv4Other: ['ipv4-other', 7],
  ipv6: ['ipv6', 8],
  ipv6Fragment: ['ipv6-frag', 9],
  ipv6Tcp: ['ipv6-tcp', 10],
  ipv6Udp: ['ipv6-udp', 11],
  ipv6Sctp: ['ipv6-sctp', 12],
  ipv6Other: ['ipv6-other', 13],
  l2Payload: ['l2-payload', 14],
  ipv6Ex: ['ipv6-ex', 15],
  ipv6TcpEx: ['ipv6-tcp-ex', 16],
  ipv6UdpEx: ['ipv6-udp-ex', 17],
  port: ['port', 18],
  vxlan: ['vxlan', 19],
  geneve: ['geneve', 20],
  nvgre: ['nvgre', 21],
  gtpu: ['gtpu', 23],
  eth: ['eth', 24],
  sVlan: ['s-vlan', 25],
  cVlan: ['c-vlan', 26],
  esp: ['esp', 27],
  ah: ['ah', 28],
  l2tpv3: ['l2tpv3', 29],
  pfcp: ['pfcp', 30],
  pppoe: ['pppoe', 31],
  ecpri: ['ecpri', 32],
  mpls: ['mpls', 33],
  ipv4Checksum: ['ipv4-chksum', 34],
  l4Checksum: ['l4-chksum', 35],
  l2tpv2: ['l2tpv2', 36],
  l3Pre96: ['l3-pre96', 52],
  l3Pre64: ['l3-pre64', 53],
  l3Pre56: ['l3-pre56', 54],
  l3Pre48: ['l3-pre48', 55],
  l3Pre40: ['l3-pre40', 56],
  l3Pre32: ['l3-pre32', 57],
  l2DstOnly: ['l2-dst-only', 58],
  l2SrcOnly: ['l2-src-only', 59],
  l4DstOnly: ['l4-dst-only', 60],
  l4SrcOnly: ['l4-src-only', 61],
  l3DstOnly: ['l3-dst-only', 62],
  l3SrcOnly: ['l3-src-only', 63],
} satisfies Record<string, [string, ...number[]]>;

type HashType = keyof typeof TYPES;

export interface RssAction {
  /** Default `'default'`, the driver's choice. */
  func?: (typeof FUNCTIONS)[number];
  /** 0, the default, leaves it to the driver; 1 hashes the outer headers and 2 the inner ones. */
  level?: number;
  /** Default `['ip']`. */
  types?: readonly HashType[];
  /** Up to 64 bytes. Default: the port's. */
  key?: Uint8Array;
  /** Up to 128. Default: none named. */
  queues?: readonly number[];
}

const NAMES = Object.keys(TYPES) as HashType[];
const KEYS = ['type', 'func', 'level', 'types', 'key', 'queues'] as const;
const FIELD_WORDS = Words.of('func', 'level', 'types', 'key', 'key_len', 'queues', '/');
const FUNCTION_WORDS = Words.of(...FUNCTIONS);
const TYPE_WORDS = new Words<HashType | null>([
  ...NAMES.map((name) => [TYPES[name][0], name] as const),
  ['end', null],
]);

const BITS = Object.fromEntries(
  NAMES.map((name) => [
    name,
    TYPES[name].slice(1).reduce((all, bit) => all | (1n << BigInt(bit)), 0n),
  ]),
) as Record<HashType, bigint>;

function namesOf(bits: bigint): HashType[] {
  return NAMES.filter((name) => {
    const covered = BITS[name] !== 0n && (bits & BITS[name]) === BITS[name];
    if (covered) bits &= ~BITS[name];
    return covered;
  });
}

function parseTypes(scanner: Scanner): HashType[] {
  const types = new Set<HashType>();
  for (let type; (type = scanner.choose(TYPE_WORDS, "an RSS type or 'end'"));) types.add(type);
  return [...types];
}

function parseQueues(scanner: Scanner): number[] {
  const queues = [];
  for (scanner.next(); !scanner.is('end'); scanner.next()) {
    if (!/^[\d+-]/.test(scanner.token)) throw scanner.unknown(['end'], "a queue or 'end'");
    if (queues.length === MAX_QUEUES)
      throw scanner.error(RangeError, `rss can have at most ${MAX_QUEUES} queues`);
    queues.push(integer(scanner, 'a queue', 0xffff));
  }
  return queues;
}

export const RSS: Codec<RssAction, Required<Omit<RssAction, 'key'>> & Pick<RssAction, 'key'>> = {
  encode(out, name, action) {
    const {
      func = 'default',
      level = 0,
      types = ['ip'],
      key,
      queues = [],
    } = check.options(name, action, KEYS);
    const typeList = check.list(`${name}.types`, types, (at, type) => check.oneOf(at, type, NAMES));
    const queueList = check.list(
      `${name}.queues`,
      queues,
      (at, queue) => check.integer(at, queue, 0, 0xffff),
      0,
      MAX_QUEUES,
    );
    const keyBytes = check.optional(limitedBytes, `${name}.key`, key, MAX_KEY);
    const conf = Buffer.alloc(SIZE + 2 * queueList.length);
    conf.writeUInt32LE(FUNCTIONS.indexOf(check.oneOf(`${name}.func`, func, FUNCTIONS)), 0);
    conf.writeUInt32LE(check.integer(`${name}.level`, level, 0, 0xffffffff), 4);
    conf.writeBigUInt64LE(
      typeList.reduce((all, type) => all | BITS[type], 0n),
      8,
    );
    conf.writeUInt32LE(keyBytes?.length ?? 0, 16);
    conf.writeUInt32LE(queueList.length, 20);
    queueList.forEach((queue, n) => conf.writeUInt16LE(queue, SIZE + 2 * n));
    out.append(conf);
    if (keyBytes) out.append(keyBytes);
  },

  decode(conf) {
    const length = conf.readUInt32LE(20);
    const key = new Uint8Array(conf.subarray(SIZE + 2 * length));
    return {
      func: FUNCTIONS[conf.readUInt32LE(0)] ?? 'default',
      level: conf.readUInt32LE(4),
      types: Object.freeze(namesOf(conf.readBigUInt64LE(8))),
      ...(key.length > 0 && { key }),
      queues: Object.freeze(Array.from({ length }, (_, n) => conf.readUInt16LE(SIZE + 2 * n))),
    };
  },

  parse(scanner) {
    const action: RssAction = {};
    for (let word; (word = scanner.choose(FIELD_WORDS, "a field of rss or '/'")) !== '/';) {
      if (word === 'func') action.func = scanner.choose(FUNCTION_WORDS);
      else if (word === 'level') action.level = nextInteger(scanner, word, 0xffffffff);
      else if (word === 'types') action.types = parseTypes(scanner);
      else if (word === 'queues') action.queues = parseQueues(scanner);
      else if (word === 'key') {
        scanner.next();
        action.key = hexBytes(scanner, word, MAX_KEY);
      } else {
        // It cuts or pads the key so far. Without one, the port's key applies at its own length.
        const length = nextInteger(scanner, word, MAX_KEY);
        action.key &&= Buffer.concat([action.key], length);
      }
    }
    return action;
  },

  print({ func, level, types, key, queues }) {
    const words = [];
    if (func !== 'default') words.push('func', func);
    if (level > 0) words.push(`level ${level}`);
    words.push('types', ...types.map((type) => TYPES[type][0]), 'end');
    if (key) words.push('key', Buffer.from(key).toString('hex'));
    if (queues.length > 0) words.push(`queues ${queues.join(' ')} end`);
    return { words };
  },
};
