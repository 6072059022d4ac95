// The vxlan_encap action, followed by the items of its headers, and testpmd's `set vxlan`.
import { checkAddress, formatAddress } from '../../support/address';
import { FlowStructSize } from '../../support/boundary';
import * as check from '../../support/check';
import { formatMac } from '../../support/mac';
import type { Codec } from './codec';
import { ITEM_LAYOUTS, itemLayout } from './layout';
import { badValue, writeValue } from './object-values';
import { Reader, readValue } from './reader';
import { type Scanner, Words } from './scanner';
import { addressBytes, integer, macBytes } from './text-values';
import { SPEC } from './writer';

export interface Tunnel {
  /** Default all zeros. */
  ethSrc?: string;
  /** Default broadcast. */
  ethDst?: string;
  /** Adds a VLAN tag with this TCI. It cannot go with `tos` or `ttl`. */
  vlan?: number;
  /** The outer addresses, both IPv4 or both IPv6. */
  src?: string;
  dst?: string;
  tos?: number;
  /** 0, the default, leaves it to the port. */
  ttl?: number;
  /** 0, the default, leaves it to the port. */
  srcPort?: number;
  /** Default 4789. */
  dstPort?: number;
  vni?: number;
}

type Key = keyof Tunnel;
type FullTunnel = Required<Omit<Tunnel, 'vlan'>> & Pick<Tunnel, 'vlan'>;

const SIZE = FlowStructSize.vxlanEncap;

/** The field of each header that each key gives. */
const HEADERS = {
  eth: { ethSrc: 'src', ethDst: 'dst' },
  vlan: { vlan: 'tci' },
  ipv4: { src: 'src', dst: 'dst', tos: 'tos', ttl: 'ttl' },
  ipv6: { src: 'src', dst: 'dst', tos: 'trafficClass', ttl: 'hopLimit' },
  udp: { srcPort: 'srcPort', dstPort: 'dstPort' },
  vxlan: { vni: 'vni' },
} satisfies Record<string, Partial<Record<Key, string>>>;

type Header = keyof typeof HEADERS;

const DEFAULTS: Tunnel = { ethDst: 'ff:ff:ff:ff:ff:ff', dstPort: 4789 };
const DEFAULT_ADDRESSES = {
  4: { src: '127.0.0.1', dst: '255.255.255.255' },
  6: { src: '::1', dst: '::1111' },
};

/** testpmd's word for each key, in the order that it demands, and the largest value of a number. */
const WORDS: Record<Key, [string, number?]> = {
  vni: ['vni', 0xffffff],
  srcPort: ['udp-src', 0xffff],
  dstPort: ['udp-dst', 0xffff],
  tos: ['ip-tos', 0xff],
  ttl: ['ip-ttl', 0xff],
  src: ['ip-src'],
  dst: ['ip-dst'],
  vlan: ['vlan-tci', 0xffff],
  ethSrc: ['eth-src'],
  ethDst: ['eth-dst'],
};
const KEYS = Object.keys(WORDS) as Key[];

export const VXLAN_COMMANDS = ['vxlan', 'vxlan-with-vlan', 'vxlan-tos-ttl'] as const;
type Command = (typeof VXLAN_COMMANDS)[number];

const FAMILIES = new Words<4 | 6>([
  ['ipv4', 4],
  ['ipv6', 6],
]);

function keysOf(command: Command): Key[] {
  return KEYS.filter((key) => {
    if (key === 'vlan') return command === 'vxlan-with-vlan';
    return (key !== 'tos' && key !== 'ttl') || command === 'vxlan-tos-ttl';
  });
}

/** Reads what follows the command's name. */
export function parseSetVxlan(scanner: Scanner, command: Command): Tunnel {
  scanner.expect('ip-version');
  const family = scanner.choose(FAMILIES);
  const entries = keysOf(command).map((key) => {
    const [word, max] = WORDS[key];
    scanner.expect(word);
    scanner.next();
    if (max !== undefined) return [key, integer(scanner, word, max)];
    if (key === 'src' || key === 'dst') return [key, formatAddress(addressBytes(scanner, family))];
    return [key, formatMac(macBytes(scanner))];
  });
  return Object.fromEntries(entries) as Tunnel;
}

export const VXLAN_ENCAP: Codec<Tunnel, FullTunnel> = {
  most: 1,

  encode(out, name, action) {
    const given = check.options(name, action, ['type', ...KEYS]);
    if (given.vlan !== undefined && (given.tos || given.ttl)) {
      throw new RangeError(
        `${name} cannot have both vlan and tos or ttl, as testpmd cannot; use raw_encap`,
      );
    }
    const first = given.src === undefined ? 'dst' : 'src';
    const family = check.optional(checkAddress, `${name}.${first}`, given[first])?.family ?? 4;
    const defaults: Tunnel = { ...DEFAULTS, ...DEFAULT_ADDRESSES[family] };
    out.skip(SIZE);
    for (const header of ['eth', 'vlan', `ipv${family}`, 'udp', 'vxlan'] as const) {
      if (header === 'vlan' && given.vlan === undefined) continue;
      const layout = itemLayout(header);
      out.begin(layout);
      out.parts = 1 << SPEC;
      for (const [key, field] of Object.entries(HEADERS[header]) as [Key, string][]) {
        const member = layout.member(field);
        const value = given[key] === undefined ? defaults[key] : given[key];
        if (value !== undefined && writeValue(out, member, SPEC, value) < 0) {
          throw badValue(`${name}.${key}`, member, SPEC, value);
        }
      }
      out.endItem(layout);
    }
  },

  decode(conf, codes) {
    const tunnel: Record<string, unknown> = {};
    for (const reader = new Reader(conf, SIZE); !reader.done;) {
      const entry = reader.item(ITEM_LAYOUTS, codes.items);
      for (const [key, field] of Object.entries(HEADERS[entry.layout.type as Header])) {
        tunnel[key] = readValue(entry, entry.layout.member(field), SPEC);
      }
    }
    return tunnel as FullTunnel;
  },

  parse(scanner, { vxlan }) {
    scanner.expect('/');
    return vxlan ?? {};
  },

  print(tunnel) {
    let command: Command = tunnel.vlan === undefined ? 'vxlan' : 'vxlan-with-vlan';
    if (tunnel.tos > 0 || tunnel.ttl > 0) command = 'vxlan-tos-ttl';
    const values = keysOf(command).map((key) => `${WORDS[key][0]} ${tunnel[key]}`);
    const family = tunnel.src.includes(':') ? 6 : 4;
    return { words: [], command: `set ${command} ip-version ipv${family} ${values.join(' ')}` };
  },
};
