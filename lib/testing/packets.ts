// The everyday packets, each in one call of Packet.build.
import type { PacketLayout } from '../packet/build';
import type { HeaderSpec } from '../packet/header-spec';
import { ICMP, TCP, UDP } from '../packet/headers/transport';
import { Packet } from '../packet/packet';
import { checkAddress } from '../support/address';
import * as check from '../support/check';

interface LinkFields {
  /** Default 192.0.2.1 or, when `dst` is IPv6, 2001:db8::1. */
  src?: string;
  /** Default 192.0.2.2 or, when `src` is IPv6, 2001:db8::2. */
  dst?: string;
  /** Default 02:00:00:00:00:01. */
  srcMac?: string;
  /** Default 02:00:00:00:00:02, or broadcast for an ARP request. */
  dstMac?: string;
  /** The id of an 802.1Q tag. */
  vlan?: number;
}

interface IpFields extends LinkFields {
  /** The TTL or hop limit. Default 64. */
  ttl?: number;
  /** What follows the headers. Default: nothing. */
  payload?: Uint8Array | string;
}

/** What `udp` puts in its frame. */
export type UdpFields = IpFields & PacketLayout['udp'];
/** What `tcp` puts in its frame. */
export type TcpFields = IpFields & PacketLayout['tcp'];
/** What `icmp` puts in its frame. */
export type IcmpFields = IpFields & PacketLayout['icmp'];
/** What `arp` puts in its frame. */
export interface ArpFields extends LinkFields {
  /** 1 asks, which is the default, and 2 answers. */
  operation?: number;
}

const LINK_KEYS = ['src', 'dst', 'srcMac', 'dstMac', 'vlan'];
const TCP_FLAGS = ['flags', 'cwr', 'ece', 'urg', 'ack', 'psh', 'rst', 'syn', 'fin'] as const;
const [SRC_MAC, DST_MAC] = ['02:00:00:00:00:01', '02:00:00:00:00:02'];
const ADDRESSES = { 4: ['192.0.2.1', '192.0.2.2'], 6: ['2001:db8::1', '2001:db8::2'] } as const;

/** Without the undefined ones, which would hide defaults. */
function checkFields<T extends object>(fields: T, keys: string[]): T {
  const given = Object.entries(check.options('fields', fields, [...LINK_KEYS, ...keys]));
  return Object.fromEntries(given.filter(([, value]) => value !== undefined)) as T;
}

const keysOf = (spec: HeaderSpec): string[] => ['ttl', 'payload', ...Object.keys(spec.fields)];

function addresses({ src, dst }: LinkFields): { family: 4 | 6; src: string; dst: string } {
  const [from, to] = [
    check.optional(checkAddress, 'src', src)?.family,
    check.optional(checkAddress, 'dst', dst)?.family,
  ];
  if (from && to && from !== to) throw check.outOfRange('dst', `IPv${from}, as src is`, dst);
  const family = from ?? to ?? 4;
  return { family, src: src ?? ADDRESSES[family][0], dst: dst ?? ADDRESSES[family][1] };
}

function frame(fields: LinkFields, layout: PacketLayout): Buffer {
  const { srcMac = SRC_MAC, dstMac = DST_MAC, vlan } = fields;
  const tag = vlan === undefined ? undefined : { id: vlan };
  return Packet.build({ eth: { src: srcMac, dst: dstMac }, vlan: tag, ...layout }).toBuffer();
}

function overIp(fields: IpFields, upper: (header: object, family: 4 | 6) => PacketLayout): Buffer {
  const { src, dst, srcMac, dstMac, vlan, ttl, payload, ...header } = fields;
  const { family, ...ends } = addresses({ src, dst });
  const ip = family === 4 ? { ipv4: { ...ends, ttl } } : { ipv6: { ...ends, hopLimit: ttl } };
  return frame({ srcMac, dstMac, vlan }, { ...ip, ...upper(header, family), payload });
}

/** A UDP frame, by default from port 1024 to 9. */
export function udp(fields: UdpFields = {}): Buffer {
  return overIp(checkFields(fields, keysOf(UDP)), (header) => ({
    udp: { srcPort: 1024, dstPort: 9, ...header },
  }));
}

/** A TCP frame, by default from port 1024 to 80, and a SYN unless a flag is given. */
export function tcp(fields: TcpFields = {}): Buffer {
  return overIp(checkFields(fields, [...keysOf(TCP), 'options']), (header) => {
    const syn = !TCP_FLAGS.some((flag) => flag in header);
    return { tcp: { srcPort: 1024, dstPort: 80, window: 65535, syn, ...header } };
  });
}

/** An ICMP or ICMPv6 frame, by default an echo request. */
export function icmp(fields: IcmpFields = {}): Buffer {
  return overIp(checkFields(fields, keysOf(ICMP)), (header, family) =>
    family === 4 ? { icmp: { type: 8, ...header } } : { icmp6: { type: 128, ...header } },
  );
}

/** An ARP frame, by default `src` asking who has `dst`. */
export function arp(fields: ArpFields = {}): Buffer {
  const given = checkFields(fields, ['operation']);
  const { family, src, dst } = addresses(given);
  if (family === 6) throw check.outOfRange("ARP's addresses", 'IPv4', given.src ?? given.dst);
  const { operation = 1, srcMac = SRC_MAC } = given;
  const asks = operation === 1;
  const { dstMac = asks ? 'ff:ff:ff:ff:ff:ff' : DST_MAC } = given;
  const targetMac = asks ? undefined : dstMac;
  return frame(
    { ...given, dstMac },
    { arp: { operation, senderMac: srcMac, senderIp: src, targetMac, targetIp: dst } },
  );
}
